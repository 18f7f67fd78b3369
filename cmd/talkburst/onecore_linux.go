package main

// Go's monitor thread wakes every 20 µs for a while after each system call. With
// only one core it takes that from the senders, and a large call's last listeners
// hear the packet a third later. So there, the kernel may round sleeps up.
// This is C because threads inherit the setting, and Go starts its own before any init.

/*
#define _GNU_SOURCE
#include <sched.h>
#include <sys/prctl.h>

__attribute__((constructor)) static void slacken_timers(void) {
	cpu_set_t cores;
	if (sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) == 1) {
		prctl(PR_SET_TIMERSLACK, 1000000UL); // nanoseconds
	}
}
*/
import "C"
