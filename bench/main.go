// Command bench measures the generated repositories beside hand-written SQL and the
// ORMs, and how they grow with a table. It starts its own servers, and prints Markdown.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/bench/internal/peer"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// settings say how much to measure.
type settings struct {
	backends   []string
	contenders string // a list, or empty for all
	work       string // a part of a name, or empty for all
	rounds     int
	scale      float64       // of the calls in a round
	sizes      []int         // of the tables that show growth
	latency    time.Duration // added to each round trip
	peers      bool
	growth     bool
}

func main() {
	s := settings{scale: 1, sizes: []int{100_000, 1_000_000}}
	backends := flag.String("backends", "mysql,postgresql,sqlite,memory", "the backends to measure")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this file")
	flag.StringVar(&s.contenders, "contenders", "", "only these, beside the floor")
	flag.StringVar(&s.work, "work", "", "only the work whose name holds this")
	flag.IntVar(&s.rounds, "rounds", 21, "rounds to take the median of")
	flag.BoolVar(&s.peers, "peers", true, "compare with the peers")
	flag.BoolVar(&s.growth, "growth", true, "measure at 100,000 and 1,000,000 rows")
	flag.DurationVar(&s.latency, "latency", 0, "add this to each round trip, and measure only the peers on the servers")
	flag.Parse()
	if s.latency > 0 {
		s.scale, s.growth = 0.12, false
	}
	s.backends = strings.Split(*backends, ",")
	if err := profiled(*profile, func() error { return run(context.Background(), os.Stdout, s) }); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func profiled(path string, fn func() error) error {
	if path != "" {
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	return fn()
}

func run(ctx context.Context, out io.Writer, s settings) error {
	var growth [][]string
	for _, backend := range s.backends {
		rows, err := runOn(ctx, out, backend, s)
		if err != nil {
			return fmt.Errorf("%s: %w", backend, err)
		}
		growth = append(growth, rows...)
	}
	if len(growth) > 0 {
		printTable(out, "Growth", slices.Insert(growth, 0, growthHeader()))
	}
	return nil
}

func runOn(ctx context.Context, out io.Writer, backend string, s settings) (growth [][]string, err error) {
	if s.latency > 0 && (backend == peer.SQLite || backend == "memory") {
		return nil, nil
	}
	server, err := testserver.Start(ctx, backend)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, server.Stop()) }()
	if s.peers && backend != "memory" {
		results, err := compare(ctx, server, backend, s)
		if err != nil {
			return nil, err
		}
		results.print(out, backend, s.latency == 0)
	}
	if s.growth {
		return grow(ctx, server, backend, s)
	}
	return nil, nil
}
