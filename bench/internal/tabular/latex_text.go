package tabular

import (
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Brackets and stars are braced because, at the start of a row, they would be read as arguments of the \\ before.
// Symbols come from the mathematical fonts, which every installation has.
var latexSpecials = map[rune]string{
	'\\': `$\backslash$`, '{': `$\{$`, '}': `$\}$`, '$': `$\mathdollar$`, '&': `\&`, '#': `\#`, '%': `\%`, '_': `\_`, '^': `\^{}`, '~': `\~{}`,
	'<': "$<$", '>': "$>$", '|': "$|$", '[': "{[}", ']': "{]}", '*': "{*}", '`': "{`}", '"': "''",
	'−': "$-$", '–': "--", '—': "---", '‘': "{`}", '’': "'", '“': "{``}", '”': "''", '…': `\dots{}`, '°': `$^\circ$`, '′': "$'$",
	'²': "$^2$", '³': "$^3$", '⁄': "/", 'ß': `\ss{}`, 'æ': `\ae{}`, 'Æ': `\AE{}`, 'œ': `\oe{}`, 'Œ': `\OE{}`, 'ø': `\o{}`, 'Ø': `\O{}`,
	'ł': `\l{}`, 'Ł': `\L{}`, 'ı': `\i{}`, 'ο': "o",
	'Α': "A", 'Β': "B", 'Ε': "E", 'Ζ': "Z", 'Η': "H", 'Ι': "I", 'Κ': "K", 'Μ': "M", 'Ν': "N", 'Ο': "O", 'Ρ': "P", 'Τ': "T", 'Χ': "X",
}

var latexSymbols = map[rune]string{
	'α': "alpha", 'β': "beta", 'γ': "gamma", 'δ': "delta", 'ε': "varepsilon", 'ζ': "zeta", 'η': "eta", 'θ': "theta", 'ι': "iota",
	'κ': "kappa", 'λ': "lambda", 'μ': "mu", 'ν': "nu", 'ξ': "xi", 'π': "pi", 'ρ': "rho", 'ς': "varsigma", 'σ': "sigma", 'τ': "tau",
	'υ': "upsilon", 'φ': "varphi", 'χ': "chi", 'ψ': "psi", 'ω': "omega", 'Γ': "Gamma", 'Δ': "Delta", 'Θ': "Theta", 'Λ': "Lambda",
	'Ξ': "Xi", 'Π': "Pi", 'Σ': "Sigma", 'Υ': "Upsilon", 'Φ': "Phi", 'Ψ': "Psi", 'Ω': "Omega",
	'∓': "mp", '×': "times", '÷': "div", '·': "cdot", '≤': "leq", '≥': "geq", '≠': "neq", '≈': "approx", '∼': "sim",
	'≡': "equiv", '≪': "ll", '≫': "gg", '∝': "propto", '∞': "infty", '√': "surd", '∂': "partial", '∇': "nabla", '∆': "Delta", '∑': "Sigma",
	'∈': "in", '∩': "cap", '∪': "cup", '⊂': "subset", '→': "rightarrow", '←': "leftarrow", '↔': "leftrightarrow", '⇒': "Rightarrow",
	'↑': "uparrow", '↓': "downarrow", '•': "bullet", '†': "dagger", '‖': "Vert", 'ℓ': "ell",
}

// latexAccents are the commands for combining marks.
var latexAccents = map[rune]string{
	0x300: "`", 0x301: "'", 0x302: "^", 0x303: "~", 0x304: "=", 0x306: "u", 0x307: ".", 0x308: `"`, 0x30a: "r", 0x30b: "H",
	0x30c: "v", 0x323: "d", 0x327: "c",
}

// Widths are upper bounds, in points, for Computer Modern at 8 points.
const (
	pointWidth, narrowWidth, digitWidth, letterWidth, capitalWidth, widestWidth = 2.4, 3.4, 4.3, 4.8, 6.7, 8.8
	// boldWidth is a factor.
	boldWidth = 1.16
)

// glyph returns the ASCII source of a character, and its width. One that the standard fonts lack is given by its
// code point, since a table that compiles is worth more than one letter.
func glyph(r rune) (source string, width float64) {
	if source, ok := latexSpecials[r]; ok {
		return source, widestWidth
	}
	if name, ok := latexSymbols[r]; ok {
		return `$\` + name + "$", widestWidth
	}
	switch {
	case r == '±':
		return `$\pm$`, capitalWidth
	case r == '.' || r == ',':
		return string(r), pointWidth
	case unicode.IsSpace(r) || unicode.IsControl(r):
		return " ", narrowWidth
	case strings.ContainsRune("fijlrst:;!'()-I", r):
		return string(r), narrowWidth
	case strings.ContainsRune("0123456789aceogz/", r):
		return string(r), digitWidth
	case strings.ContainsRune("mMW", r):
		return string(r), widestWidth
	case r >= 'a' && r <= 'z' && r != 'w':
		return string(r), letterWidth
	case r <= unicode.MaxASCII:
		return string(r), capitalWidth
	case unicode.Is(unicode.Mn, r):
		return "", 0
	}
	parts := norm.NFKD.String(string(r))
	if parts == string(r) {
		source = fmt.Sprintf("(U+%04X)", r)
		return source, latexWidth(source)
	}
	for _, part := range parts {
		if accent, ok := latexAccents[part]; ok && len(source) == 1 {
			source = `\` + accent + "{" + source + "}"
			continue
		}
		more, wider := glyph(part)
		source, width = source+more, width+wider
	}
	return source, width + 1 // an accent may be wider than its letter
}

func latexWidth(text string) (total float64) {
	for _, r := range norm.NFC.String(text) {
		_, width := glyph(r)
		total += width
	}
	return total
}

// latex escapes text.
func latex(text string) string {
	var b strings.Builder
	previous := ' '
	for _, r := range norm.NFC.String(text) {
		if r == '-' && previous == '-' {
			b.WriteString("{}") // two hyphens are no dash
		}
		source, _ := glyph(r)
		b.WriteString(source)
		previous = r
	}
	return b.String()
}
