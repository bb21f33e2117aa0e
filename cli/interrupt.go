package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// untilSignalled returns a context that ends when the process is asked to stop.
func untilSignalled() context.Context {
	// timeout(1) and some schedulers signal both the process and its group. A repeat this soon is the same request.
	const echo = 200 * time.Millisecond
	stopping := []os.Signal{os.Interrupt, syscall.SIGTERM}
	// These never kill the process. A closed pipe is then a write error that can be explained.
	survived := []os.Signal{syscall.SIGPIPE}
	if !signal.Ignored(syscall.SIGHUP) { // listening would undo nohup
		// A closed terminal hangs up twice: once from the shell, and once from the kernel.
		stopping, survived = append(stopping, syscall.SIGHUP), append(survived, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), stopping...)
	context.AfterFunc(ctx, func() { time.AfterFunc(echo, stop) })
	signal.Notify(make(chan os.Signal, 1), survived...)
	return ctx
}
