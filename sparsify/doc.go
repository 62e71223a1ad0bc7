// Package sparsify replaces a weighted directed graph by one with far fewer
// edges, once or under updates, and measures how close the two are. It follows
// Yibin Zhao's "Fully Dynamic Spectral and Cut Sparsifiers for Directed Graphs".
//
// A spectral sparsifier keeps the Laplacian, and so can stand in for the graph
// in a linear system. [Spectral] makes one, [Dynamic] keeps one under updates,
// and [Measure] gives the error of any. They split the graph's bipartite lift
// into expanders, sample each by degree, and restore the degrees with a [Patch].
//
// A cut sparsifier keeps only the weights of the cuts that are nearly balanced.
// [Cut] makes one, [DynamicCut] keeps one under updates, and [WorstCut] searches
// for its error.
package sparsify
