// Package onecore tunes the timers of a program that Linux has given only one core.
// Import it for its effect, and only from a main package.
//
// Go's monitor thread wakes every 20 µs for a while after each system call. With
// only one core it takes that time from the goroutines that send speech. So on one
// core, this package lets the kernel round the program's sleeps up by 1 ms.
package onecore
