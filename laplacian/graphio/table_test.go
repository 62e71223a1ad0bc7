package graphio

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/internal/fault"
	"github.com/eulerian-go/dsolve/laplacian"
)

// reading is a file and the graph in it. A note must hold the given words, or else there is none.
type reading struct {
	name, file string
	opt        Options
	want, note string
}

// refusal is a file, and the kind, line and some words of its error.
type refusal struct {
	name, file string
	opt        Options
	kind       error
	line       int
	words      string
}

func checkReadings(t *testing.T, cases []reading) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d, err := ReadGraph(t.Context(), input(c.file), &c.opt)
			require.NoError(t, err)
			assert.Equal(t, c.want, summary(d))
			checkNote(t, d.Info, c.note)
		})
	}
}

func checkNote(t *testing.T, info Info, words string) {
	t.Helper()
	if words == "" {
		assert.Empty(t, info.Notes)
	} else {
		assert.Contains(t, strings.Join(info.Notes, "\n"), words)
	}
}

func checkRefusals(t *testing.T, cases []refusal) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, err := ReadGraph(t.Context(), input(c.file), &c.opt)
			c.check(t, err)
		})
	}
}

func (c refusal) check(t *testing.T, err error) {
	t.Helper()
	require.ErrorIs(t, err, c.kind)
	var e *Error
	require.ErrorAs(t, err, &e)
	assert.Equal(t, c.line, e.Line, err)
	assert.Equal(t, "f", e.File)
	assert.ErrorContains(t, err, c.words)
}

func picking(columns ...string) Options { return Options{Columns: columns} }

const (
	numbers = "1|2|3: 1>2 1234.5, 2>3 0.25, 3>1 3"
	cities  = "Zürich|New York|Bern: Zürich>New York 1234.5, New York>Bern 0.25, Bern>Zürich 3"
	cycle   = "1|2|3: 1>2 1, 2>3 1, 3>1 1"
)

var edgeListReadings = []reading{
	{name: "spaces", file: "1 2 1234.5\n2 3 0.25\n3 1 3\n", want: numbers},
	{name: "aligned", file: "  1   2\t1234.5 \n\n2\t\t3  .25\n \n3 1 3.0e0", want: numbers},
	{name: "tab before the weight", file: "1 2\t1234.5\n2 3\t0.25\n3 1\t3\n", want: numbers},
	{name: "tabs on some lines", file: "1 2 1234.5\n2\t3\t0.25\n3\t1\t3\n", want: numbers},
	{name: "comments", file: "# a\n% b\n1 2 1234.5 # c\n#1 3 9\n2 3 0.25\n3 1 3 %d\n", want: numbers},
	{name: "commas and spaces", file: "1, 2, 1234.5\n2, 3, 0.25\n3, 1, 3\n", want: numbers},
	{name: "commas and tabs", file: "1,\t2,\t1234.5\n2,\t3,\t0.25\n3,\t1,\t3\n", want: numbers},
	{name: "bars", file: "1|2|1234.5\n2|3|0.25\n3|1|3\n", want: numbers},
	{name: "decimal commas", file: "1;2;1234,5\n2;3;0,25\n3;1;3\n", want: numbers},
	{name: "decimal commas between spaces", file: "1 2 1234,5\n2 3 0,25\n3 1 3\n", want: numbers},
	{name: "quoted decimal commas", file: "1,2,\"1234,5\"\n2,3,\"0,25\"\n3,1,3\n", want: numbers},
	{name: "thousands", file: "1;2;1.234,5\n2;3;0,25\n3;1;3\n", want: numbers},
	{name: "thousands with spaces", file: "1\t2\t1\u00a0234,5\n2\t3\t0,25\n3\t1\t3\n", want: numbers},
	{name: "Fortran and fractions", file: "1 2 1.2345D+03\n2 3 1/4\n3 1 +3\n", want: numbers},
	{name: "floats as labels", file: "1.0e+00 2.0 1234.5\n2 3.000000 0.25\n3.0 1 3\n", want: numbers},
	{name: "NetworkX", file: "1 2 {'weight': 1234.5}\n2 3 {'c': 'r', 'weight': np.float64(0.25)}\n3 1 {'weight': 3}\n", want: numbers},
	{name: "NetworkX without weights", file: "1 2 {}\n2 3 {}\n3 1 {}\n", want: cycle},
	{name: "arrows", file: "1 -> 2\n2 -> 3\n3 -> 1\n", want: cycle},
	{name: "rival weights", file: "from,to,count,value\n1,2,5,6\n", want: "1|2: 1>2 6", note: "--columns 1,2,3"},
	{name: "missing label", file: "from,to\n1,2\nNA,1\n", want: "1|2|NA: 1>2 1, NA>1 1", note: `"NA"`},
	{name: "repeats add", file: "1 2 1234\n2 3 0.25\n3 1 3\n1 2 0.5\n3 3 0\n", want: numbers},
	{name: "code fence", file: "```csv\n1,2,1234.5\n2,3,0.25\n3,1,3\n```\n", want: numbers},
	{name: "pandas index", file: ",source,target,weight\n0,1,2,1234.5\n4,2,3,0.25\n7,3,1,3\n", want: numbers},
	{name: "pandas without names", file: ",0,1\n0,1,2\n1,2,3\n2,3,1\n", want: cycle, note: "header"},
	{name: "R", file: "\"from\" \"to\" \"weight\"\n\"1\" 3 1 3\n\"2\" 1 2 1234.5\n\"3\" 2 3 0.25\n", want: numbers},
	{name: "Gephi", file: "Source,Target,Type,Id,Label,Weight\n1,2,Directed,0,,1234.5\n2,3,Directed,1,,0.25\n3,1,Directed,2,,3\n", want: numbers},
	{name: "any order and case", file: "WEIGHT ;Target;source_id;\n1234.5;2;1;\n0.25;3;2;\n3;1;3;\n;;;\n", want: numbers},
	{name: "Excel's hint", file: "sep=;\nfrom;to\n1;2\n2;3\n3;1\n", want: cycle},
	{name: "title", file: "Flows in 2024,,\n,,\nfrom,to,weight\n,,(kg)\n1,2,1234.5\n2,3,0.25\n3,1,3\n", want: numbers, note: "Flows in 2024"},
	{name: "title without a header", file: "My graph\n1 2 1234.5\n2 3 0.25\n3 1 3\n", want: numbers, note: "My graph"},
	{name: "unknown names", file: "payer,payee,euros\n1,2,1234.5\n2,3,0.25\n3,1,3\n", want: numbers, note: "--header no"},
	{name: "joined files", file: "from,to\n1,2\n\ufefffrom,to\n2,3\n3,1\n", want: cycle},
	{name: "SNAP's header", file: "# ToNodeId\tFromNodeId\n2\t1\n3\t2\n1\t3\n", want: cycle},
	{name: "SNAP's count", file: "# Nodes: 3 Edges: 4\n1 2\n2 3\n3 1\n", want: cycle, note: "cut short"},
	{name: "SNAP undirected", file: "# Undirected graph: x\n1 2\n2 3\n3 1\n", want: cycle, note: "--undirected"},
	{name: "KONECT", file: "% sym positive\n% 2 3 3\n1 2 5 17\n2 3 1 18\n", want: "1|2|3: 1>2 5, 2>1 5, 2>3 1, 3>2 1"},
	{name: "counts above weights", file: "3 3\n1 2 1234.5\n2 3 0.25\n3 1 3\n", want: numbers},
	{name: "counts of the same shape", file: "3 3\n1 2\n2 3\n3 1\n", want: cycle, note: "counts 3 vertices"},
	{name: "three counts", file: "3 3 3\n1 2\n2 3\n3 1\n", want: cycle},
	{name: "one count", file: "3\n1 2\n2 3\n3 1\n", want: cycle},
	{name: "counts on request", file: "4 3\n1 2\n2 3\n3 1\n", opt: Options{Header: HeaderYes}, want: cycle},
	{name: "not counts", file: "2 1\n1 2\n", want: "1|2: 1>2 1, 2>1 1"},
	{name: "first weight missing", file: "0 2\n0 1 3\n1 2 0.5\n", want: "0|1|2: 0>1 3, 0>2 1, 1>2 0.5", note: "1 line has no weight"},
	{name: "one weight", file: "0 1\n0 3 3\n1 2\n2 1\n3 3\n", want: "0|1|2|3: 0>1 1, 0>3 3, 1>2 1, 2>1 1, 3>3 1", note: "4 lines have no weight"},
	{name: "a loop among three edges", file: "0 0 1\n0 1 1\n1 0 1\n", want: "0|1: 0>0 1, 0>1 1, 1>0 1", note: "--format dense"},

	{name: "text", file: "source,target,weight\nZürich,New York,1234.5\nNew York,Bern,0.25\nBern,Zürich,3\n", want: cities},
	{name: "text between tabs", file: "Zürich\tNew York\t1234.5\nNew York\tBern\t0.25\nBern\tZu\u0308rich\t3\n", want: cities},
	{name: "text in quotes", file: "Zürich \"New York\" 1234.5\n'New York' Bern 0.25\nBern Zürich 3\n", want: cities},
	{name: "semicolons inside", file: "from,to,tags\na,b,x;y\nb,a,y;z\n", want: "a|b: a>b 1, b>a 1"},
	{name: "comment inside quotes", file: "from,to\n\"a\n%b\",c\n", want: "a\n%b|c: a\n%b>c 1"},
	{name: "semicolons in quotes", file: "\"a;1\",\"b;2\"\n", want: "a;1|b;2: a;1>b;2 1"},
	{name: "code page", file: "Z\xfcrich;New\xa0York;1234,5\nNew York;Bern;0,25\nBern;Zürich;3\n", want: cities, note: "Windows-1252"},
	{name: "named code page", file: "\xc4\xee\xec,b\n", opt: Options{Encoding: "cp1251"}, want: "Дом|b: Дом>b 1"},
	{name: "awkward text", file: "from,to\n\"a,\"\"b\"\"\nc\",5\" disk\n", want: "a,\"b\"\nc|5\" disk: a,\"b\"\nc>5\" disk 1"},
	{name: "labels like a header", file: "u v\nv w\nw u\n", want: "u|v|w: u>v 1, v>w 1, w>u 1"},
	{name: "perhaps a header", file: "who whom\na b\nb a\n", want: "who|whom|a|b: who>whom 1, a>b 1, b>a 1", note: "--header yes"},
	{name: "header on request", file: "who whom\na b\n", opt: Options{Header: HeaderYes}, want: "a|b: a>b 1"},
	{name: "hashtags", file: "#a,#b\n#b,c\n", opt: Options{NoComments: true}, want: "#a|#b|c: #a>#b 1, #b>c 1"},
	{name: "perhaps a hashtag", file: "a,b\n#x,b\nb,a\n", want: "a|b: a>b 1, b>a 1", note: "--no-comments"},
	{name: "twins", file: "ann bob\nbob Ann\n", want: "ann|bob|Ann: ann>bob 1, bob>Ann 1", note: "nearly the same"},
	{name: "gaps", file: "100 7\n7 64\n", want: "7|64|100: 7>64 1, 100>7 1"},
	{name: "far apart", file: "2000000000 7\n7 64\n", want: "7|64|2000000000: 7>64 1, 2000000000>7 1"},
	{name: "any integers", file: "10 -2\n99999999999999999999 -10\n9 100000000000000000000\n", want: "-10|-2|9|10|99999999999999999999|100000000000000000000: 9>100000000000000000000 1, 10>-2 1, 99999999999999999999>-10 1"},
	{name: "postcodes", file: "02134 10001\n2134 10001\n", want: "02134|2134|10001: 02134>10001 1, 2134>10001 1", note: "same number"},
	{name: "grouped labels", file: "from;to\n1;1.000\n1.000;2\n", want: "1|2|1000: 1>1000 1, 1000>2 1", note: "read as integers"},
	{name: "mixed labels", file: "5 a\na 2\n", want: "5|a|2: 5>a 1, a>2 1"},
	{name: "unclear point", file: "1;2;1.234\n", want: "1|2: 1>2 1.234", note: "--decimal comma"},
	{name: "settled point", file: "1;2;1.234\n", opt: Options{Decimal: ','}, want: "1|2: 1>2 1234"},

	{name: "columns by name", file: "a,b,c,d\n9,2,x,1\n", opt: picking("D", "b", "a"), want: "1|2: 1>2 9"},
	{name: "columns by number", file: "9 2 x 1\n", opt: picking("4", "2"), want: "1|2: 1>2 1"},
	{name: "named times", file: "src dst time\n1 2 5\n2 3 6\n3 1 7\n", want: cycle, note: "holds times"},
	{name: "years", file: "1 2 2001\n2 3 1999\n3 1 2020\n1 3 2001\n", want: "1|2|3: 1>2 2001, 1>3 2001, 2>3 1999, 3>1 2020", note: "time stamps"},
	{name: "stamps unweighted", file: "1 2 1082040961\n1 2 1082040999\n", opt: Options{Unweighted: true}, want: "1|2: 1>2 1"},
	{name: "stamps left out", file: "1 2 1082040961\n1 2 1082040999\n", opt: picking("1", "2"), want: "1|2: 1>2 2"},
	{name: "large round rates", file: "1 2 1e9\n2 1 2e9\n", want: "1|2: 1>2 1e+09, 2>1 2e+09"},
	{name: "unweighted", file: "1 2 5\n1 2 -5\n2 3 2\n3 1 x\n1 3 0\n", opt: Options{Unweighted: true}, want: cycle},
	{name: "undirected", file: "1 2 5\n2 2 3\n", opt: Options{Undirected: true}, want: "1|2: 1>2 5, 2>1 5, 2>2 3"},
	{name: "generator", file: "a a -3\na b 3\nb a 5\nb b -5\n", opt: Options{Rates: true}, want: "a|b: a>b 3, b>a 5"},
	{name: "no generator", file: "a a -9\na b 3\nb a 5\n", opt: Options{Rates: true}, want: "a|b: a>b 3, b>a 5", note: "neither"},

	{name: "adjacency", file: "1 2 3 4\n2 1\n3\n4 1 2\n", want: "1|2|3|4: 1>2 1, 1>3 1, 1>4 1, 2>1 1, 4>1 1, 4>2 1", note: "adjacency list"},
	{name: "adjacency with colons", file: "a: c, b\nb: a\nd:\n", want: "a|c|b|d: a>c 1, a>b 1, b>a 1"},
	{name: "adjacency on request", file: "1 2 3\n2 3 1\n", opt: Options{Format: AdjacencyList}, want: "1|2|3: 1>2 1, 1>3 1, 2>1 1, 2>3 1"},
	{name: "dense", file: "0.5 0.5\n1 0\n", want: "0|1: 0>0 0.5, 0>1 0.5, 1>0 1"},
	{name: "dense with decimal commas", file: "0,5;0,5\n1;0\n", want: "0|1: 0>0 0.5, 0>1 0.5, 1>0 1"},
	{name: "dense with labels", file: ",b,a\na,2,0\nb,0,3\n", want: "a|b: a>b 2, b>a 3"},
	{name: "dense with remarks", file: ",a,b,note\na,0,2,x\nb,3,0,y\n", want: "a|b: a>b 2, b>a 3"},
	{name: "dense with numbers as labels", file: "state,4,7\n4,0,3\n7,5,0\n", want: "4|7: 4>7 3, 7>4 5"},
	{name: "dense from R", file: "a b c\na 0 2 0\nb 3 0 0\nc 0 0 0\n", want: "a|b|c: a>b 2, b>a 3"},
	{name: "dense under numbers", file: "0,1,2,3\n0,1,0,0\n0,0,1,0\n0,0,0,1\n1,0,0,0\n", want: "0|1|2|3: 0>1 1, 1>2 1, 2>3 1, 3>0 1", note: "numbers the columns"},
	{name: "dense on request", file: "0 1 0\n0 0 1\n1 0 0\n", opt: Options{Format: Dense}, want: "0|1|2: 0>1 1, 1>2 1, 2>0 1"},
}

func TestTables(t *testing.T) { checkReadings(t, edgeListReadings) }

func risingClock() string {
	var file strings.Builder
	for k := range 100 {
		fmt.Fprintln(&file, k%7, k%5, 97*k)
	}
	return file.String()
}

var edgeListRefusals = []refusal{
	{name: "empty", kind: ErrTruncated, words: "empty"},
	{name: "header only", file: "from,to\n", kind: ErrTruncated, line: 1, words: "no rows"},
	{name: "negative", file: "0 1 2\n\n0 2 -1\n1 0 1\n2 0 1\n", kind: laplacian.ErrNegative, line: 3, words: "0 → 2"},
	{name: "negative diagonal", file: "a b 1\na a -1\n", kind: laplacian.ErrNegative, line: 2, words: "--rates"},
	{name: "negative rate", file: "a b -1\n", opt: Options{Rates: true}, kind: laplacian.ErrNegative, line: 1},
	{name: "NaN", file: "1 2 NaN\n2 1 1\n", kind: laplacian.ErrNotFinite, line: 1},
	{name: "overflow", file: "1 2 1\r\n2 1 1e999\r\n", kind: laplacian.ErrNotFinite, line: 2},
	{name: "overflow by adding", file: "a b 1e308\na b 1e308\n", kind: laplacian.ErrNotFinite, words: "(a, b)"},
	{name: "underflow", file: "1 2 1e-400\n", kind: ErrSyntax, line: 1, words: "too small"},
	{name: "spoilt first row", file: "x,y,z\na,b,about 5\nc,d,1\ne,f,1\ng,h,1\n", kind: ErrSyntax, line: 2, words: "about 5"},
	{name: "missing first value", file: "a,b,n/a\nc,d,1\ne,f,1\n", kind: ErrSyntax, line: 1},
	{name: "empty weight", file: "1,2,3\n2,3,\n3,4,5\n4,5,6\n", kind: ErrSyntax, line: 2, words: "empty"},
	{name: "failed formula", file: "from,to\n#REF!,2\n1,2\n", kind: ErrSyntax, line: 2, words: "spreadsheet"},
	{name: "dashes", file: "1 -- 2\n", kind: ErrAmbiguous, line: 1, words: "--columns 1,3"},
	{name: "tuples", file: "(1, 2)\n(2, 1)\n", kind: ErrSyntax, line: 1, words: "brackets"},
	{name: "no target", file: "source,weight\n1,2\n", kind: ErrAmbiguous, line: 1, words: "none for the target"},
	{name: "totals", file: "from,to,w\na,b,1\nTotal,,1\n", kind: ErrSyntax, line: 3, words: "totals"},
	{name: "spaces in a label", file: "a b 1\nb c 1\nNew York a 1\nc a 1\n", kind: ErrSyntax, line: 3, words: "quote"},
	{name: "bare decimal comma", file: "from,to,weight\n1,2,0,5\n2,1,0,5\n", kind: ErrSyntax, line: 2, words: "quote"},
	{name: "open quote", file: "a,b\n\"c,d\ne,f\ng,h\n", kind: ErrSyntax, line: 2, words: "never closed"},
	{name: "line after a quoted line end", file: "from,to,w\n\"a\nb\",c,1\nc,d,x\n", kind: ErrSyntax, line: 4},
	{name: "cut short", file: "3 4\n1 2 1\n2 3 1\n3 1 1\n", kind: ErrTruncated, line: 1, words: "cut short"},
	{name: "epoch", file: "1 2 1082040961\n2 1 1082155839\n", kind: ErrAmbiguous, words: "--columns 1,2,3"},
	{name: "clock", file: risingClock(), kind: ErrAmbiguous, words: "time stamps"},
	{name: "dates", file: "1 2 2024-01-31\n", kind: ErrSyntax, line: 1, words: "--columns 1,2"},
	{name: "two weights", file: "from,to,km,euros\n1,2,3,4\n", kind: ErrAmbiguous, line: 2, words: "--columns 1,2,3"},
	{name: "many columns", file: "a,b,c,d\n1,2,3,4\n", kind: ErrAmbiguous, line: 1, words: "--columns"},
	{name: "mistyped column", file: "origin,goal\n1,2\n", opt: picking("origin", "gaol"), kind: fault.ErrOption, line: 1, words: `did you mean "goal"`},
	{name: "no such column", file: "1 2\n", opt: picking("1", "3"), kind: fault.ErrOption, line: 1, words: "1 to 2"},
	{name: "comma", file: "1\t2\t1,234\n", kind: ErrAmbiguous, line: 1, words: "--decimal"},
	{name: "counts or edge", file: "4 3\n1 2\n2 3\n3 4\n", kind: ErrAmbiguous, line: 1, words: "--header"},
	{name: "dense or edges", file: "0 1 0\n0 0 1\n1 0 0\n", kind: ErrAmbiguous, line: 1, words: "--format dense"},
	{name: "adjacency or edges", file: "0 1\n1 2 0\n2 0\n", kind: ErrAmbiguous, line: 1, words: "--format adjacency"},
	{name: "hashtags", file: "a,#b\n#b,a\n", kind: ErrAmbiguous, line: 2, words: "--no-comments"},
	{name: "code page", file: "\xc4\xee\xec,b\n", kind: ErrAmbiguous, line: 1, words: "--encoding"},
	{name: "bipartite", file: "% bip unweighted\n1 1\n", kind: ErrAmbiguous, line: 1, words: "bipartite"},
	{name: "dense with a gap", file: ",a,b\na,0,\nb,1,0\n", kind: ErrSyntax, line: 2},
	{name: "dense with totals", file: ",a,b\na,0,1\nb,1,0\nTotal,1,1\n", kind: laplacian.ErrNotSquare, words: "3 rows"},
	{name: "memory", file: "1 2\n2 3\n3 4\n", opt: Options{MaxEntries: 2}, kind: laplacian.ErrTooLarge, words: "memory"},
	{name: "web page", file: "<!DOCTYPE html>\n<html>", kind: ErrUnsupported, words: "web page"},
	{name: "JSON", file: `{"nodes": []}`, kind: ErrUnsupported, words: "JSON"},
	{name: "xz", file: "\xfd7zXZ\x00\x00", kind: ErrUnsupported, words: "xz"},
	{name: "binary", file: "\x7fELF\x02\x01\x01\x03\x04", kind: ErrUnsupported, words: "neither text"},
}

func TestBadTables(t *testing.T) { checkRefusals(t, edgeListRefusals) }

func TestGeneratorOrientation(t *testing.T) {
	for file, byRows := range map[string]bool{"-3.0 3\n5 -5\n": true, "-3.0 5\n3 -5\n": false} {
		d, err := ReadGraph(t.Context(), input(file), &Options{Rates: true})
		require.NoError(t, err)
		assert.Equal(t, byRows, d.Info.RowGenerator)
		assert.Equal(t, !byRows, d.Info.ColumnGenerator)
	}
}

func TestTimedEdges(t *testing.T) {
	edge := func(u, v int, w, time float64) TimedEdge {
		return TimedEdge{laplacian.Edge{From: u, To: v, Weight: w}, time}
	}
	for _, c := range []struct {
		file string
		opt  Options
		want []TimedEdge
	}{
		{"7 5 30\n5 7 0\n7 5 10\n", Options{}, []TimedEdge{edge(1, 0, 1, 30), edge(0, 1, 1, 0), edge(1, 0, 1, 10)}},
		{"7,5,-4,30.5\n", Options{}, []TimedEdge{edge(1, 0, 1, 30.5)}},
		{"date,from,to,weight\n1970-01-02 00:00:01,a,b,4\n", Options{}, []TimedEdge{edge(0, 1, 4, 86401)}},
		{"9 1 2 3\n", Options{Columns: []string{"2", "3", "4", "1"}, Undirected: true}, []TimedEdge{edge(0, 1, 3, 9), edge(1, 0, 3, 9)}},
	} {
		d, err := ReadTimedEdges(t.Context(), input(c.file), &c.opt)
		require.NoError(t, err, c.file)
		assert.Equal(t, c.want, d.Edges, c.file)
	}
	_, err := ReadTimedEdges(t.Context(), input("1 2\n"), nil)
	assert.ErrorContains(t, err, "a time")
}
