package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/isostore/isostore/internal/codegen"
	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

func newInitCommand() *cobra.Command {
	var names []string
	var example bool
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Make this module an isostore project",
		Long: `Writes isostore.yaml at the root of the module, and adds mockgen and isostore to
go.mod as tools. It never overwrites a file.`,
		Example: `  isostore init --example
  isostore init --backends postgresql,memory`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			chosen, err := backends.Parse(names)
			if err != nil {
				return err
			}
			if len(chosen) == 0 {
				return errors.New("--backends names none; leave it out to have them all")
			}
			result, err := codegen.Init(cmd.Context(), ".", chosen, example)
			if err != nil {
				return err
			}
			lines := describeInit(result, example)
			if cmd.Flags().Changed("backends") && !slices.Equal(chosen, result.Backends) {
				lines = append(lines, "--backends was not applied; to change the backends, edit "+schemafile.ConfigPath)
			}
			return printLines(cmd, lines)
		},
	}
	cmd.Flags().StringSliceVar(&names, "backends", backends.All(), "backends to generate for")
	cmd.Flags().BoolVar(&example, "example", false, "add a starter entity, and a program that uses it")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("backends", cobra.FixedCompletions(backends.All(), cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

func describeInit(result *codegen.InitResult, example bool) []string {
	var lines []string
	for _, file := range result.Written {
		lines = append(lines, "wrote "+file)
	}
	for _, file := range result.Kept {
		lines = append(lines, "kept "+file+", which exists")
	}
	if result.Vendored {
		lines = append(lines, vendoredLine)
	}
	if example {
		return append(lines, "next, in "+result.Root+": go tool isostore generate && go run ./cmd/example")
	}
	return append(lines, "next, in "+result.Root+": write an entity in internal/domain/model, and run go tool isostore generate")
}
