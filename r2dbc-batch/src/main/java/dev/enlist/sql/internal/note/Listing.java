package dev.enlist.sql.internal.note;

import java.util.ArrayList;
import java.util.List;

/** Lays a statement's text out for a note, with a caret under one place. A long text is cut around that place. */
final class Listing {

    private static final int MOST_LINES = 12;
    private static final int LINES_AFTER = 3;
    private static final int WIDTH = 160;
    private static final String CUT = "...";

    private Listing() {}

    /** The lines to show. The caret is an index in the text, or negative for none. */
    static List<String> of(String sql, int caret) {
        List<String> lines = sql.lines().toList();
        int marked =
                caret < 0 ? 0 : (int) (sql.substring(0, caret) + '^').lines().count() - 1;
        marked = Math.min(marked, lines.size() - 1);
        int to = Math.min(lines.size(), Math.max(MOST_LINES, marked + 1 + LINES_AFTER));
        int from = Math.max(0, to - MOST_LINES);
        List<String> shown = new ArrayList<>();
        if (from > 0) {
            shown.add(CUT);
        }
        for (int i = from; i < to; i++) {
            if (caret >= 0 && i == marked) {
                int lineStart = Math.max(sql.lastIndexOf('\n', caret - 1), sql.lastIndexOf('\r', caret - 1)) + 1;
                addMarked(lines.get(i), Math.min(caret - lineStart, lines.get(i).length()), shown);
            } else {
                shown.add(window(lines.get(i), 0));
            }
        }
        if (to < lines.size()) {
            shown.add(CUT);
        }
        return shown;
    }

    private static void addMarked(String line, int column, List<String> shown) {
        int start = whole(line, Math.max(0, Math.min(column - WIDTH / 2, line.length() - WIDTH)));
        shown.add(window(line, start));
        int indent = (start > 0 ? CUT.length() : 0)
                + line.substring(start, column)
                        .codePoints()
                        .map(Listing::columns)
                        .sum();
        shown.add(" ".repeat(indent) + "^");
    }

    private static String window(String line, int start) {
        int end = whole(line, Math.min(line.length(), start + WIDTH));
        StringBuilder out = new StringBuilder(start > 0 ? CUT : "");
        line.substring(start, end).codePoints().forEach(c -> out.appendCodePoint(Character.isISOControl(c) ? ' ' : c));
        return out.append(end < line.length() ? CUT : "").toString();
    }

    /** The index, or the one before it if it is in the middle of a character. */
    private static int whole(String line, int index) {
        return index > 0 && index < line.length() && Character.isLowSurrogate(line.charAt(index)) ? index - 1 : index;
    }

    /** How many columns a terminal gives the character: none to an accent, and two to East Asian script and emoji. */
    private static int columns(int c) {
        if (Character.getType(c) == Character.NON_SPACING_MARK) {
            return 0;
        }
        boolean wide = (c >= 0x2E80 && c <= 0xD7A3)
                || (c >= 0xFF01 && c <= 0xFF60)
                || (c >= 0x1F300 && c <= 0x1FAFF)
                || Character.isIdeographic(c);
        return wide ? 2 : 1;
    }
}
