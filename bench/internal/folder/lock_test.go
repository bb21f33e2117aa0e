//go:build linux

package folder

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type refusing struct{ err error }

func (r refusing) TryLockContext(context.Context, time.Duration) (bool, error) { return false, r.err }

func (refusing) Unlock() error { return nil }

func TestAFileSystemWithoutLocksIsNoObstacle(t *testing.T) {
	for _, refusal := range []error{syscall.ENOLCK, syscall.ENOSYS, syscall.EOPNOTSUPP, syscall.EINVAL, syscall.EBADF} {
		_, err := lock(t.Context(), "dir", refusing{refusal})
		require.NoError(t, err)
	}
	_, err := lock(t.Context(), "dir", refusing{context.DeadlineExceeded})
	require.ErrorIs(t, err, ErrBusy)
	absent := filepath.Join(t.TempDir(), "absent")
	_, err = lock(t.Context(), absent, newLock(absent))
	require.ErrorIs(t, err, os.ErrNotExist)
}

func TestALockThatOutlastsItsRunIsWaitedFor(t *testing.T) {
	dir := t.TempDir()
	file, err := os.Create(filepath.Join(dir, lockFile))
	require.NoError(t, err)
	require.NoError(t, syscall.Flock(int(file.Fd()), syscall.LOCK_EX))
	// As after a kill, the file is closed without being unlocked, and only the child still has it.
	child := exec.CommandContext(t.Context(), "cat")
	child.ExtraFiles = []*os.File{file}
	input, err := child.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	require.NoError(t, file.Close())

	hurried, cancel := context.WithTimeout(t.Context(), 3*lockRetry)
	defer cancel()
	_, err = lock(hurried, dir, newLock(dir))
	require.ErrorIs(t, err, context.DeadlineExceeded, "the caller's context ends the wait")

	time.AfterFunc(3*lockRetry, func() { _ = input.Close() })
	unlock, err := lock(t.Context(), dir, newLock(dir))
	require.NoError(t, err)
	unlock()
	require.NoError(t, child.Wait())
}

func TestTheLockIsOpenForWriting(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	unlock, err := lock(t.Context(), dir, newLock(dir))
	require.NoError(t, err)
	defer unlock()
	// The permissions of a link in /proc/self/fd are the descriptor's access mode.
	descriptors, err := filepath.Glob("/proc/self/fd/*")
	require.NoError(t, err)
	var writable []bool
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); target == filepath.Join(dir, lockFile) {
			link, err := os.Lstat(descriptor)
			require.NoError(t, err)
			writable = append(writable, link.Mode()&0o200 != 0)
		}
	}
	assert.Equal(t, []bool{true}, writable)
}
