// Package dataset reads and writes users' files: tables of signals, and graphs.
//
// A file's format is told from its content. What a reader decides on its own is returned as a [Note].
// A file that can be read in two ways gives an [Error] that names the field of [Options] that settles it.
// [ReadCase] reads the files of one recovery and matches them by node ID.
//
// docs/formats.md lists the formats, the rules and the limits.
package dataset
