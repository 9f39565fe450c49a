// Package e2e tests the whole bridge from outside, by what is heard and what is on the wire.
//
// A scenario runs on a fake clock and a network in memory, where its time limits
// are exact. Most run a second time against the real binary on loopback, where
// only the order of things is checked. The tests with sipp, baresip and tshark
// use the binary alone.
package e2e
