package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestEachVerbHasAnExample(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("the help of %q lacks a summary or an example", cmd.CommandPath())
		}
		for _, verb := range cmd.Commands() {
			visit(verb)
		}
	}
	visit(newRootCommand())
}
