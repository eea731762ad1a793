// Package handwritten tests the executors of hand-written queries on each engine that has one.
package handwritten
