package pocserver

import "strings"

// operatorMark starts no user's name.
const operatorMark = "@"

// Operator returns the actor for a program that has been given the run of the
// server. It is in charge of every session that is controlled here, without being in any.
func Operator(name string) string { return operatorMark + name }

// IsOperator reports whether an actor came from Operator.
func IsOperator(actor string) bool { return strings.HasPrefix(actor, operatorMark) }
