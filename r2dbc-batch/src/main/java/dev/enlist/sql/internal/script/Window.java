package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.text.Chars;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.Charset;

/** The part of a script that is being read. Index 0 is the first character that has not been released. */
final class Window implements Chars {

    private final Source source;
    private final int limit;
    private StringBuilder text = new StringBuilder();
    private int origin;
    private long line = 1;

    Window(Source source, int limit) {
        this.source = source;
        this.limit = limit;
    }

    @Override
    public int at(int index) {
        while (origin + index >= text.length()) {
            if (!fill()) {
                return END;
            }
        }
        return text.charAt(origin + index);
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
        return text.substring(origin + from, origin + to);
    }

    long lineAt(int index) {
        long result = line;
        for (int i = origin; i < origin + index; i++) {
            result += text.charAt(i) == '\n' ? 1 : 0;
        }
        return result;
    }

    /** Forgets everything before an index, which becomes index 0. */
    void release(int index) {
        line = lineAt(index);
        origin += index;
        if (origin >= Source.CHUNK) {
            // A new builder, so that one huge statement does not keep its memory to the end.
            text = new StringBuilder(2 * Source.CHUNK).append(text, origin, text.length());
            origin = 0;
        }
    }

    /** Whether the script may still say what its charset is. */
    boolean charsetIsAssumed() {
        return source instanceof FileSource file && file.charsetIsAssumed();
    }

    /** Decodes a file in another charset from index 0 on. */
    void switchTo(Charset charset) {
        if (source instanceof FileSource file) {
            file.switchTo(charset, text.substring(origin));
            text.setLength(origin);
        }
    }

    private boolean fill() {
        int before = text.length();
        if (before - origin > limit) {
            throw new ScriptSyntaxException(
                    line,
                    "The statement that starts here is longer than the " + limit + " characters that can be held."
                            + " Look for an unclosed quote or bracket; otherwise split it, or enlarge the heap.");
        }
        try {
            if (!source.readInto(text)) {
                return false;
            }
        } catch (FileSource.UndecodableException e) {
            throw new ScriptSyntaxException(lineAt(before - origin), String.valueOf(e.getMessage()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        int nul = text.indexOf("\0", before);
        if (nul >= 0) {
            throw new ScriptSyntaxException(
                    lineAt(nul - origin),
                    "There is a NUL character, which SQL text cannot hold. If the file is UTF-16 or UTF-32, name"
                            + " its charset, as in script(path).charset(StandardCharsets.UTF_16LE).");
        }
        return true;
    }
}
