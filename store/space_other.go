//go:build !linux && !darwin

package store

// freeSpace cannot tell here, so recording stops only once a write has failed.
func freeSpace(string) int64 { return reserve }
