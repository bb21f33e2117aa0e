package pipeline

import (
	"errors"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/model"
	"github.com/graft-gsp/graft/pipeline/wrappers/transport"
)

var (
	// ErrInvalidTask reports a task with a missing part, mismatched sizes or values that are not usable.
	ErrInvalidTask = method.ErrInvalidTask
	// ErrNoCommonNode reports graphs that share no node ID.
	ErrNoCommonNode = method.ErrNoCommonNode
	// ErrNoHistory reports a task without history, given to a method that learns from nothing else.
	ErrNoHistory = method.ErrNoHistory
	// ErrUnsuited reports a valid task that a method declines.
	ErrUnsuited = method.ErrUnsuited
	// ErrTooLarge reports a job that needs the dense path and would not fit in memory.
	ErrTooLarge = gsp.ErrTooLarge
	// ErrInvalidPipeline reports stages that do not fit together, or one that broke its contract.
	ErrInvalidPipeline = method.ErrInvalidPipeline
	// ErrUnknownName reports a method, stage or setting that the registry does not have.
	ErrUnknownName = errors.New("unknown name")
	// ErrInvalidSetting reports a malformed method spec or value.
	ErrInvalidSetting = method.ErrInvalidSetting
	// ErrRegistration reports a registry entry with a taken or malformed name, or no constructor.
	ErrRegistration = errors.New("cannot register")
	// ErrNotStorable reports a model that Save cannot write.
	ErrNotStorable = model.ErrNotStorable
	// ErrNotMovable reports a model that does not know the graph that it was fitted on.
	ErrNotMovable = transport.ErrNotMovable
	// ErrCorruptModel reports a file that is cut short, damaged or not a model.
	ErrCorruptModel = model.ErrCorrupt
	// ErrNewerModel reports a file in a later format than this version reads.
	ErrNewerModel = model.ErrNewer
)
