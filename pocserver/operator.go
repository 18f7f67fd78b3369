package pocserver

import "strings"

// operatorMark starts every operator's name, and no user's.
const operatorMark = "@"

// Operator returns the actor for a program that is trusted with the whole server.
// An operator is in charge of every session that is controlled here, without being in any.
func Operator(name string) string { return operatorMark + name }

// IsOperator reports whether an actor came from Operator.
func IsOperator(actor string) bool { return strings.HasPrefix(actor, operatorMark) }
