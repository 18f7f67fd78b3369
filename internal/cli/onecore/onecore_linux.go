package onecore

// This is C because threads inherit the setting, and Go starts its threads before any init function runs.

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
