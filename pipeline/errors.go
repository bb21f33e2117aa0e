package pipeline

import (
	"errors"

	"github.com/graft-gsp/graft/gsp"
)

var (
	// ErrInvalidTask reports a task with a missing part, mismatched sizes or values that are not usable.
	ErrInvalidTask = errors.New("invalid task")
	// ErrNoCommonNode reports graphs that share no node ID.
	ErrNoCommonNode = errors.New("the historical and current graphs have no node in common")
	// ErrNoHistory reports a task without history, given to a method that learns from nothing else.
	ErrNoHistory = errors.New("this method needs a history; auto and likelihood do not")
	// ErrTooLarge reports a job that needs the dense path and would not fit in memory.
	ErrTooLarge = gsp.ErrTooLarge
	// ErrInvalidPipeline reports stages that do not fit together, or one that broke its contract.
	ErrInvalidPipeline = errors.New("invalid pipeline")
	// ErrUnknownName reports a method, stage or setting that the registry does not have.
	ErrUnknownName = errors.New("unknown name")
	// ErrInvalidSetting reports a malformed method spec or value.
	ErrInvalidSetting = errors.New("invalid setting")
	// ErrRegistration reports a registry entry with a taken or malformed name, or no constructor.
	ErrRegistration = errors.New("cannot register")
	// ErrNotStorable reports a model that Save cannot write.
	ErrNotStorable = errors.New("the model cannot be stored")
	// ErrCorruptModel reports a file that is cut short, damaged or not a model.
	ErrCorruptModel = errors.New("not an intact graft model")
	// ErrNewerModel reports a file in a later format than this version reads.
	ErrNewerModel = errors.New("the model needs a newer version of graft")
)
