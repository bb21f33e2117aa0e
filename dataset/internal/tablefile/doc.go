// Package tablefile streams the rows of delimited text or a sheet, and finds their header and the kinds of their columns.
package tablefile
