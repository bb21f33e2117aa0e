package folder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

const (
	lockFile = ".lock"
	// A lock can outlast a killed run: a child that the run was starting shares it until the child's own program
	// is loaded. So a lock that is held is tried again for a while.
	lockPatience = 2 * time.Second
	lockRetry    = 20 * time.Millisecond
)

type locker interface {
	TryLockContext(ctx context.Context, retry time.Duration) (bool, error)
	Unlock() error
}

// newLock opens the file for writing, without which NFS grants no exclusive lock: see "NFS details" in flock(2).
func newLock(dir string) *flock.Flock {
	return flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}

// lock keeps other runs out of a folder. Cluster file systems without locks say so in many ways, among them ENOLCK,
// ENOSYS and EINVAL, and a study should still run there. So only a file that cannot be opened, or is held, is an error.
func lock(ctx context.Context, dir string, l locker) (unlock func(), err error) {
	patient, cancel := context.WithTimeout(ctx, lockPatience)
	defer cancel()
	_, err = l.TryLockContext(patient, lockRetry)
	switch _, unopened := errors.AsType[*fs.PathError](err); {
	case unopened:
		return nil, fmt.Errorf("locking %s: %w", dir, err)
	case err != nil && ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, context.DeadlineExceeded):
		return nil, fmt.Errorf("%w: another run is writing to %s; give each run or shard its own folder", ErrBusy, dir)
	}
	return func() { _ = l.Unlock() }, nil // the lock ends with the process in any case
}
