//go:build linux || darwin

package store

import "syscall"

func freeSpace(dir string) int64 {
	var fs syscall.Statfs_t
	if syscall.Statfs(dir, &fs) != nil {
		return reserve
	}
	return int64(fs.Bavail * uint64(fs.Bsize))
}
