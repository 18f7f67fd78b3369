//go:build linux

package main

import (
	"database/sql"
	"fmt"
	"io"
	"path/filepath"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/internal/datadir"
)

const nameOtherBuild = "other build"

// The ratios by which two builds are compared.
const (
	otherCPUFigure    = "cpu_vs_pion of the other build"
	otherMemoryFigure = "memory_vs_pion of the other build"
	cpuChangeKey      = "cpu_vs_other_build"
	memoryChangeKey   = "memory_vs_other_build"
)

// against takes the fan-out of this build and of another. In each round both are compared with the same run of pion.
func (b *bench) against(t *scope) {
	fleet := rig.NewFleet(t, 1, b.listeners)
	// Both folders are made in the same way, so that only the builds differ.
	ownFleet := fleetForBuild(t, fleet, rig.Binary())
	otherFleet := fleetForBuild(t, fleet, b.otherBuild)
	core := b.cores.server()
	first := func(t *scope) { b.bursts(t, nameTalkburst, serve(t, core, ownFleet).contender()) }
	last := func(t *scope) { b.bursts(t, nameOtherBuild, serveBuild(t, core, otherFleet, b.otherBuild).contender()) }
	for range b.rounds {
		t.round(first)
		t.round(func(t *scope) { b.bursts(t, namePion, startBaseline(t, core, rolePion)) })
		t.round(last)
		first, last = last, first // so that neither build always follows pion
	}
	b.ratio("cpu_vs_pion", cpuFigure+nameTalkburst, cpuFigure+namePion)
	b.ratio("memory_vs_pion", memoryFigure+nameTalkburst, memoryFigure+namePion)
	b.ratio(otherCPUFigure, cpuFigure+nameOtherBuild, cpuFigure+namePion)
	b.ratio(otherMemoryFigure, memoryFigure+nameOtherBuild, memoryFigure+namePion)
	b.ratio(cpuChangeKey, "cpu_vs_pion", otherCPUFigure)
	b.ratio(memoryChangeKey, "memory_vs_pion", otherMemoryFigure)
}

// printRounds gives the two builds' ratios for each round, if they were compared.
func (r *report) printRounds(table io.Writer) {
	rounds := len(r.values[cpuChangeKey])
	if rounds == 0 {
		return
	}
	printRow := func(name string, pick func(values []float64) float64) {
		fmt.Fprint(table, name)
		for _, figure := range []string{"cpu_vs_pion", otherCPUFigure, cpuChangeKey, "memory_vs_pion", otherMemoryFigure, memoryChangeKey} {
			fmt.Fprint(table, "\t", number(pick(r.values[figure])))
		}
		fmt.Fprintln(table)
	}
	fmt.Fprintln(table, "Round\tcpu_vs_pion\tother build's\tratio\tmemory_vs_pion\tother build's\tratio")
	for round := range rounds {
		printRow(fmt.Sprint(round+1), func(values []float64) float64 { return values[round] })
	}
	printRow("Median", median)
	fmt.Fprintln(table)
}

// fleetForBuild returns the same fleet in a data folder that a given build has
// made. An older build would refuse the fleet's own folder, whose format is newer.
func fleetForBuild(t *scope, fleet *rig.Fleet, binary string) *rig.Fleet {
	copied := *fleet
	copied.Data = t.TempDir()
	rig.Launch(t, copied.Data, []string{binary, "serve"}).Stop()

	db, err := sql.Open("sqlite3", filepath.Join(copied.Data, datadir.Database))
	t.must(err)
	defer db.Close()
	db.SetMaxOpenConns(1) // ATTACH holds for one connection
	_, err = db.Exec(`ATTACH ? AS fleet`, filepath.Join(fleet.Data, datadir.Database))
	t.must(err)
	for _, table := range []string{"users", "groups", "members", "tokens"} {
		t.must(copySharedColumns(db, table))
	}
	return &copied
}

// copySharedColumns copies a table's rows from the attached database, with the columns that both formats have.
func copySharedColumns(db *sql.DB, table string) error {
	var columns string
	err := db.QueryRow(`SELECT group_concat(name) FROM pragma_table_info(?1, 'main')
		WHERE name IN (SELECT name FROM pragma_table_info(?1, 'fleet'))`, table).Scan(&columns)
	if err != nil {
		return fmt.Errorf("reading the columns of %s: %w", table, err)
	}
	_, err = db.Exec(fmt.Sprintf(`INSERT INTO main.%[1]s (%[2]s) SELECT %[2]s FROM fleet.%[1]s`, table, columns))
	if err != nil {
		return fmt.Errorf("copying %s: %w", table, err)
	}
	return nil
}
