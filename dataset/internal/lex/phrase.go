package lex

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Quote shows a user's text in a message, cut short and with control characters escaped.
func Quote[T string | []byte](text T) string {
	const longest = 60 // Leaves room on a line for the message.
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(string(text[:longest]), "") + "…")
	}
	return strconv.Quote(string(text))
}

// List shows the first few of a user's names.
func List(names []string) string {
	const most = 20 // About two lines.
	shown := make([]string, min(len(names), most))
	for i := range shown {
		shown[i] = Quote(names[i])
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

// Count words a number of things.
func Count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// Few lists the first three names.
func Few(names []string) string {
	if len(names) > 3 {
		return List(names[:3]) + ", …"
	}
	return List(names)
}

var plainArgument = regexp.MustCompile(`^[\w.,=/:+-]+$`)

// Argument shows a user's text as it would be typed after a flag.
func Argument(text string) string {
	if plainArgument.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

// Arguments is Argument for a list of names.
func Arguments(names []string) string { return Argument(strings.Join(names, ",")) }
