package main

import _ "github.com/talkburst/talkburst/internal/cli/onecore" // tunes timers when the server has only one core
