package graphio

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/spelling"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// namer gives each label a key while a file is read: a plain integer is its own
// key, and the k-th other label has the key ^k.
type namer struct {
	r     *reader
	keys  text.Dictionary // by every spelling seen
	names []string
	lock  sync.RWMutex // lets all workers look keys up, while one at a time adds some
	// verbatim says that labels are text, in which 1.0 is not 1: a file declared them, or guarded one with an apostrophe.
	verbatim bool
}

// integerKey reads a plain integer label.
func integerKey[T string | []byte](label T) (int32, bool) {
	if len(label) == 0 || len(label) > 10 || label[0] == '0' && len(label) > 1 {
		return 0, false
	}
	key := int64(0)
	for i := range len(label) {
		if label[i]-'0' > 9 {
			return 0, false
		}
		key = 10*key + int64(label[i]-'0')
	}
	return int32(key), key <= math.MaxInt32
}

func (n *namer) key(label []byte, line int) (int32, error) {
	if key, ok := integerKey(label); ok {
		return key, nil
	}
	return n.textKey(label, text.Hash(label), line)
}

// textKey is key for a label that is no plain integer, and whose hash is known.
func (n *namer) textKey(label []byte, hash uint64, line int) (int32, error) {
	if key, ok := n.keys.Get(label, hash); ok {
		return key, nil
	}
	name, err := n.r.label(string(label), line)
	if err != nil {
		return 0, err
	}
	n.verbatim = n.verbatim || label[0] == '\'' && text.IsRespelled(name)
	key, ok := int32(0), false
	if name != string(label) {
		key, ok = integerKey(name)
		if !ok {
			key, ok = n.keys.Lookup(name)
		}
	}
	if !ok {
		key = ^int32(len(n.names))
		n.names = append(n.names, name)
		if name != string(label) {
			n.keys.Add(name, key)
		}
	}
	n.keys.Put(label, hash, key)
	return key, n.r.checkCount(len(n.names), line, "vertices")
}

// label returns the spelling under which a label is kept, and deals with bytes that are not UTF-8.
func (r *reader) label(written string, line int) (string, error) {
	name := text.Label(written)
	switch {
	case name == "":
		return "", text.Errorf(line, ErrSyntax, "expected a label, and the field is empty")
	case text.IsSpreadsheetError([]byte(name)):
		return "", text.Errorf(line, ErrSyntax, "expected a label, found the spreadsheet error %s", text.Quote(name))
	case utf8.ValidString(written):
	case !text.LooksWestern(written):
		return "", text.Errorf(line, ErrAmbiguous, "the label %s is not UTF-8: name the file's encoding with --encoding, such as windows-1251, gbk or shift_jis", text.Quote(written))
	case r.info.Encoding == "":
		r.info.Encoding = "Windows-1252"
		r.note("line %d is not UTF-8, and was read as Windows-1252, giving %s: --encoding names another encoding", line, text.Quote(name))
	}
	return name, nil
}

// number turns keys into vertices: in numeric order if all labels are integers,
// else in order of first appearance. The keys in lone are vertices without edges.
func (n *namer) number(e *entries, lone []int32) {
	lists := [][]int32{e.from, e.to, lone}
	top := int32(-1)
	for _, keys := range lists {
		if len(keys) > 0 {
			top = max(top, slices.Max(keys))
		}
	}
	team := kernel.NewTeam(n.r.opt.Threads)
	if len(n.names) == 0 && int(top)/64 <= len(e.from)+1024 {
		e.labels = rankIntegers(team, lists, top)
	} else if top < 0 && len(lone) == 0 && n.keys.Len() > 0 && n.hasWords() {
		e.labels = n.adoptKeys(team, lists)
	} else {
		e.labels = n.sortIfIntegers(team, lists, n.byAppearance(e, lone))
	}
	e.rows, e.cols = e.labels.Len(), e.labels.Len()
}

// hasWords reports whether some label is surely no integer.
func (n *namer) hasWords() bool { return slices.ContainsFunc(n.names, isWord) }

func isWord(name string) bool {
	_, integer := text.Integer(name)
	return !integer && !text.IsRespelled(name)
}

// adoptKeys is for edges whose labels are all text. Their keys were given out in order of
// first appearance, so they are the vertices, and the dictionary becomes the labels' own.
func (n *namer) adoptKeys(team *kernel.Team, lists [][]int32) *Labels {
	team.Run(len(lists), func(p int) {
		for k, key := range lists[p] {
			lists[p][k] = ^key
		}
	})
	l := &Labels{names: n.names, index: n.keys, words: true, hashed: slices.ContainsFunc(n.names, startsAsComment)}
	l.index.Remap(func(key int32) int32 { return ^key })
	n.keys = text.Dictionary{}
	n.noteTwins(n.names)
	return l
}

// rankIntegers replaces each integer, up to top, by the count of those below it that occur.
func rankIntegers(team *kernel.Team, lists [][]int32, top int32) *Labels {
	sets := make([][]uint64, len(lists))
	team.Run(len(lists), func(p int) {
		set := make([]uint64, top/64+1)
		for _, key := range lists[p] {
			set[key>>6] |= 1 << (key & 63)
		}
		sets[p] = set
	})
	seen, below := sets[0], make([]int32, len(sets[0]))
	l := &Labels{first: math.MaxInt32}
	for k := range seen {
		for _, set := range sets[1:] {
			seen[k] |= set[k]
		}
		below[k] = int32(l.count)
		if seen[k] != 0 {
			l.first, l.count = min(l.first, 64*k+bits.TrailingZeros64(seen[k])), l.count+bits.OnesCount64(seen[k])
		}
	}
	if l.count == 0 || l.count == int(top)+1 {
		return Numbered(0, l.count)
	}
	team.Run(len(lists), func(p int) {
		for k, key := range lists[p] {
			lists[p][k] = below[key>>6] + int32(bits.OnesCount64(seen[key>>6]&(1<<(key&63)-1)))
		}
	})
	if l.first+l.count <= int(top) {
		l.numbers = make([]int32, 0, l.count)
		for k, word := range seen {
			for ; word != 0; word &= word - 1 {
				l.numbers = append(l.numbers, int32(64*k+bits.TrailingZeros64(word)))
			}
		}
	}
	return l
}

// byAppearance numbers the keys as they come, and returns their labels.
func (n *namer) byAppearance(e *entries, lone []int32) (names []string) {
	names = make([]string, 0, len(n.names))
	ofText, ofInteger := make([]int32, len(n.names)), map[int32]int32{} // vertex + 1
	visit := func(key *int32) {
		var v int32
		if *key < 0 {
			v = ofText[^*key]
			if v == 0 {
				names = append(names, n.names[^*key])
				v = int32(len(names))
				ofText[^*key] = v
			}
		} else {
			v = ofInteger[*key]
			if v == 0 {
				names = append(names, n.name(*key))
				v = int32(len(names))
				ofInteger[*key] = v
			}
		}
		*key = v - 1
	}
	for k := range lone {
		visit(&lone[k])
	}
	for k := range e.from {
		visit(&e.from[k])
		visit(&e.to[k])
	}
	return names
}

func (n *namer) name(key int32) string {
	if key < 0 {
		return n.names[^key]
	}
	return strconv.Itoa(int(key))
}

// sortIfIntegers returns the labels, renumbered in numeric order if all are
// integers. Then 12.0 is 12, but 012 stays a label of its own, as postcodes need.
func (n *namer) sortIfIntegers(team *kernel.Team, lists [][]int32, names []string) *Labels {
	type integer struct {
		rough       int64 // the value, or the nearest that fits
		value, name string
		vertex      int
	}
	l := &Labels{names: make([]string, 0, len(names))}
	l.index.Reserve(len(names))
	if !n.verbatim {
		n.ungroup(names)
	}
	var integers []integer
	for v, name := range names {
		value, ok := text.Integer(name)
		if !ok || n.verbatim && text.IsRespelled(name) {
			for _, name := range names {
				l.push(name)
			}
			n.noteTwins(names)
			return l
		}
		if !text.IsDigits(name) && name[0] != '+' {
			name = value
		}
		rough, _ := strconv.ParseInt(value, 10, 64)
		integers = append(reserve(integers, len(names)), integer{rough, value, name, v})
	}
	slices.SortFunc(integers, func(a, b integer) int {
		if a.rough != b.rough {
			return cmp.Compare(a.rough, b.rough)
		}
		return cmp.Or(compareIntegers(a.value, b.value), cmp.Compare(a.name, b.name))
	})
	renumber, noted := make([]int32, len(names)), false
	for k, x := range integers {
		if k == 0 || x.name != integers[k-1].name {
			if k > 0 && x.value == integers[k-1].value && !noted {
				n.r.note("the labels %s and %s are the same number, and were kept as different vertices", integers[k-1].name, x.name)
				noted = true
			}
			l.push(x.name)
		}
		renumber[x.vertex] = int32(l.Len() - 1)
	}
	team.Run(len(lists), func(p int) {
		for k, v := range lists[p] {
			lists[p][k] = renumber[v]
		}
	})
	return l
}

// ungroup removes the marks between thousands, if the labels are integers that
// a spreadsheet has so formatted: plain below 1000, and grouped from there on.
func (n *namer) ungroup(names []string) {
	var grouped []int
	for v, name := range names {
		if _, ok := text.Ungrouped(name); ok && name[0] != '+' {
			grouped = append(grouped, v)
		} else if !text.IsDigits(name) {
			return
		}
	}
	if len(grouped) == 0 || len(grouped) == len(names) {
		return
	}
	written := names[grouped[0]]
	for _, v := range grouped {
		names[v], _ = text.Ungrouped(names[v])
	}
	n.r.note("labels such as %s were read as integers such as %s", text.Quote(written), names[grouped[0]])
}

// noteTwins points out two labels that may be one name typed in two ways. Tables
// that people type are small, so the first labels are enough to look at.
func (n *namer) noteTwins(names []string) {
	seen := map[string]string{}
	for _, name := range names[:min(len(names), 20_000)] {
		folded := spelling.Fold(name)
		if twin, ok := seen[folded]; ok {
			n.r.note("the labels %s and %s are nearly the same, and were kept as different vertices", text.Quote(twin), text.Quote(name))
			return
		}
		seen[folded] = name
	}
}

// compareIntegers orders integers of one sign and any size in their usual spelling.
func compareIntegers(a, b string) int {
	if a[0] == '-' {
		a, b = b, a
	}
	return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}
