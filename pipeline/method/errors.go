package method

import "errors"

var (
	// ErrInvalidTask reports a task with a missing part, mismatched sizes or values that are not usable.
	ErrInvalidTask = errors.New("invalid task")
	// ErrNoCommonNode reports graphs that share no node ID.
	ErrNoCommonNode = errors.New("the historical and current graphs have no node in common")
	// ErrNoHistory reports a task without history, given to a method that learns from nothing else.
	ErrNoHistory = errors.New("this method needs a history; auto and likelihood do not")
	// ErrUnsuited reports a valid task that a method declines. A blend goes on without that member.
	ErrUnsuited = errors.New("the method does not suit the task")
	// ErrInvalidPipeline reports stages that do not fit together, or one that broke its contract.
	ErrInvalidPipeline = errors.New("invalid pipeline")
	// ErrInvalidSetting reports a malformed method spec or value.
	ErrInvalidSetting = errors.New("invalid setting")
)
