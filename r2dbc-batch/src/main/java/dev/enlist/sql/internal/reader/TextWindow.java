package dev.enlist.sql.internal.reader;

import dev.enlist.tx.internal.text.Chars;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.List;

/**
 * The part of a script that is being read. Index 0 is the first character that has not been released.
 *
 * <p>The text is held in pages. A single buffer would be copied each time that it grew, and again at its first
 * character beyond Latin-1.
 */
final class TextWindow implements Chars {

    private static final int PAGE = CharSource.CHUNK;

    /** One character beyond ASCII doubles the room that encoding a string takes. */
    private static final int COST_OF_LATIN_1 = 2;

    /** One character beyond Latin-1 triples the room that encoding takes, and doubles the size of the string itself. */
    private static final int COST_OF_WIDE_TEXT = 4;

    /** Unquoting a routine's body, or rewriting a statement's strings, doubles the number of copies in memory. */
    private static final int COST_OF_REWORKING = 2;

    private final CharSource source;
    private final int limit;
    private final List<String> pages = new ArrayList<>();
    private final StringBuilder tail = new StringBuilder();
    private int origin;
    private long line = 1;

    /**
     * A window at the start of the source.
     *
     * @param limit the greatest length of a statement that is all ASCII
     */
    TextWindow(CharSource source, int limit) {
        this.source = source;
        this.limit = limit;
    }

    @Override
    public int at(int index) {
        while (origin + index >= length()) {
            if (!fill()) {
                return END;
            }
        }
        return held(origin + index);
    }

    boolean startsWith(String prefix, int index) {
        for (int i = 0; i < prefix.length(); i++) {
            if (at(index + i) != prefix.charAt(i)) {
                return false;
            }
        }
        return true;
    }

    /** The index of the next carriage return or line feed, or of the end. */
    int endOfLine(int from) {
        int i = from;
        while (at(i) != END && at(i) != '\n' && at(i) != '\r') {
            i++;
        }
        return i;
    }

    /** Characters that have been read with {@link #at}. */
    String text(int from, int to) {
        return text(from, to, false);
    }

    /**
     * Returns a range of the text, or throws if the range is too long for the heap.
     *
     * @param reworked whether more copies will be made of the text than of a plain statement
     */
    String text(int from, int to, boolean reworked) {
        int most = reworked ? limit / COST_OF_REWORKING : limit;
        if (to - from > most / COST_OF_WIDE_TEXT) {
            requireRoom(from, to, most);
        }
        List<String> parts = new ArrayList<>();
        for (int at = origin + from; at < origin + to; ) {
            int page = Math.min(at / PAGE, pages.size());
            int start = page * PAGE;
            int end = page < pages.size() ? Math.min(start + PAGE, origin + to) : origin + to;
            parts.add(
                    page < pages.size()
                            ? pages.get(page).substring(at - start, end - start)
                            : tail.substring(at - start, end - start));
            at = end;
        }
        return parts.size() == 1 ? parts.get(0) : String.join("", parts);
    }

    long lineAt(int index) {
        long result = line;
        for (int i = origin; i < origin + index; i++) {
            result += held(i) == '\n' ? 1 : 0;
        }
        return result;
    }

    /** Forgets everything before an index, which becomes index 0. */
    void release(int index) {
        line = lineAt(index);
        origin += index;
        int passed = Math.min(origin / PAGE, pages.size());
        if (passed > 0) {
            pages.subList(0, passed).clear();
            origin -= passed * PAGE;
        }
    }

    /** Decodes a file in another charset from index 0 on. */
    void switchTo(FileSource file, Charset charset) throws IOException {
        if (file.switchTo(charset, length() - origin)) {
            forget();
        }
    }

    /** Drops all that is held. */
    void forget() {
        pages.clear();
        tail.setLength(0);
        origin = 0;
    }

    private int length() {
        return pages.size() * PAGE + tail.length();
    }

    private char held(int position) {
        int page = position / PAGE;
        return page < pages.size()
                ? pages.get(page).charAt(position % PAGE)
                : tail.charAt(position - pages.size() * PAGE);
    }

    private void requireRoom(int from, int to, int most) {
        int bits = 0;
        for (int i = origin + from; i < origin + to; i++) {
            bits |= held(i);
        }
        if (bits > 0xFF) {
            throw tooLong(most / COST_OF_WIDE_TEXT + " characters that can be held if any is beyond Latin-1.");
        } else if (bits > 0x7F && to - from > most / COST_OF_LATIN_1) {
            throw tooLong(most / COST_OF_LATIN_1 + " characters that can be held if any is beyond ASCII.");
        } else if (to - from > most) {
            throw tooLong(most + " characters that can be held of such a statement.");
        }
    }

    private boolean fill() {
        int before = length();
        if (before - origin > limit) {
            throw tooLong(limit + " characters that can be held.");
        }
        while (tail.length() >= PAGE) {
            pages.add(tail.substring(0, PAGE));
            tail.delete(0, PAGE);
        }
        int kept = tail.length();
        try {
            if (!source.readInto(tail)) {
                return false;
            }
        } catch (FileSource.UndecodableException e) {
            throw new ScriptSyntaxException(lineAt(before - origin), String.valueOf(e.getMessage()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        int nul = tail.indexOf("\0", kept);
        if (nul >= 0) {
            throw new ScriptSyntaxException(
                    lineAt(before + nul - kept - origin),
                    "There is a NUL character, which SQL text cannot hold. If the file is UTF-16 or UTF-32, name"
                            + " its charset, as in script(path).charset(StandardCharsets.UTF_16LE).");
        }
        return true;
    }

    private ScriptSyntaxException tooLong(String than) {
        return new ScriptSyntaxException(
                line,
                "The statement that starts here is longer than the " + than
                        + " Look for an unclosed quote or bracket; otherwise split it, or enlarge the heap.");
    }
}
