// Package timelabel reads the labels of rows as times, and places the rows on a time axis.
package timelabel
