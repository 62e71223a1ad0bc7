package output

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func write(t *testing.T, s *Set, path, text string) {
	w, err := s.Create(path)
	require.NoError(t, err)
	_, err = io.WriteString(w, text)
	require.NoError(t, err)
}

func requireText(t *testing.T, path, want string) {
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, want, string(got))
}

func TestDiscardLeavesTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o666))
	var s Set
	write(t, &s, path, "new")
	s.Discard()
	_, err := s.Create(path)
	require.Error(t, err)
	require.Error(t, s.Commit())
	requireText(t, path, "old")
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	require.Len(t, entries, 1)
}

func TestCommitKeepsLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need privileges")
	}
	dir := t.TempDir()
	path, link := filepath.Join(dir, "x"), filepath.Join(dir, "link")
	require.NoError(t, os.Symlink("x", link))
	require.True(t, Same(path, link), "even before the file exists")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o600))
	var s Set
	write(t, &s, link, "new")
	requireText(t, path, "old")
	require.NoError(t, s.Commit())
	requireText(t, path, "new")
	info, err := os.Stat(path)
	require.NoError(t, err)
	require.EqualValues(t, 0o600, info.Mode().Perm())
}
