//go:build linux || darwin

package store

import "syscall"

// freeSpace returns the bytes that are free on a folder's disk. If it cannot tell, it returns just enough to go on recording.
func freeSpace(dir string) int64 {
	var fs syscall.Statfs_t
	if syscall.Statfs(dir, &fs) != nil {
		return reserve
	}
	return int64(fs.Bavail * uint64(fs.Bsize))
}
