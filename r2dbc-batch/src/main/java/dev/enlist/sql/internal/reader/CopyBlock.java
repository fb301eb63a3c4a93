package dev.enlist.sql.internal.reader;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Words;

/**
 * Reads the data between {@code COPY ... FROM stdin} and its {@code \.} line. Line endings are left unchanged, as the
 * server accepts every kind.
 */
final class CopyBlock {

    /** The size of a piece of data, in characters. Each character takes at most three bytes in UTF-8. */
    static final int PIECE = 32 * 1024;

    private final TextWindow window;
    private final long line;
    private final int lineEnd;
    private boolean atLineStart = true;

    /** Starts with the window just after the statement, which began on the given line. */
    CopyBlock(TextWindow window, long line) {
        this.window = window;
        this.line = line;
        int end = window.endOfLine(0);
        String rest = window.text(0, end).strip();
        if (!rest.isEmpty() && !rest.startsWith("--")) {
            throw new ScriptSyntaxException(
                    window.lineAt(0),
                    "Something follows COPY ... FROM stdin on its line. The data starts on the next line;"
                            + " move other statements after its closing \\. line.");
        }
        lineEnd = window.at(end) == '\r' && window.at(end + 1) != '\n' ? '\r' : '\n';
        window.release(afterLineEnd(end));
    }

    /** Whether a COPY statement takes its data from the script. Refuses the forms that a script cannot serve. */
    static boolean readsStdin(String sql, long line, String declared) {
        Words words = new Words(sql, Syntax.POSTGRESQL, Integer.MAX_VALUE);
        // The grammar takes STDIN and STDOUT to mean the same: the client.
        if (isClient(words, words.outer("to") + 1) && words.outer("to") < words.outer("from")) {
            throw new ScriptSyntaxException(
                    line, "COPY ... TO stdout has nowhere to write in a script. Read the rows with a query.");
        }
        int from = words.outer("from");
        if (!isClient(words, from + 1)) {
            return false;
        }
        int optionsEnd = words.outer("where");
        for (int i = from + 2; i < optionsEnd; i++) {
            if (words.get(i).equals("encoding") && words.get(i + 1).matches("\\w.*")) {
                requireDeclared(words.get(i + 1), declared, line);
            }
        }
        if (isBinary(words, from)) {
            throw new ScriptSyntaxException(line, "Binary COPY data cannot stand in a script. Use text or CSV.");
        }
        return true;
    }

    /**
     * Adds the declared encoding to a COPY for a file or a program on the server, unless the statement names one. The
     * server would otherwise use the connection's encoding, which is UTF-8 whatever the script declares.
     */
    static String inEncoding(String sql, String declared) {
        Words words = new Words(sql, Syntax.POSTGRESQL, Integer.MAX_VALUE);
        int at = Math.min(words.outer("from"), words.outer("to")) + 1;
        while (words.isString(at) || words.get(at).matches("program|using|delimiters|with")) {
            at++;
        }
        for (int i = at; i < words.outer("where"); i++) {
            if (words.get(i).equals("encoding") && !words.get(i + 1).matches("[,)]")) {
                return sql;
            }
        }
        if (at > words.size()) {
            return sql;
        }
        String option = " encoding " + Words.literal(declared);
        boolean listed = words.get(at).equals("(");
        int end = words.end(listed ? at : at - 1);
        return sql.substring(0, end) + option + (listed ? ", " : " ") + sql.substring(end);
    }

    ScriptItem.CopyData next() {
        int length = 0;
        while (length < PIECE || Character.isLowSurrogate((char) window.at(length))) {
            int c = window.at(length);
            if (c == Chars.END) {
                throw new ScriptSyntaxException(
                        line,
                        "The data of this COPY has no end, so the file may have been cut short."
                                + " End the data with a line that holds only \\.");
            } else if (atLineStart && c == '\\' && window.at(length + 1) == '.' && endsLine(window.at(length + 2))) {
                return piece(length, afterLineEnd(length + 2), true);
            }
            atLineStart = c == lineEnd;
            length++;
        }
        return piece(length, length, false);
    }

    private ScriptItem.CopyData piece(int length, int consumed, boolean last) {
        byte[] bytes = window.text(0, length).getBytes(UTF_8);
        window.release(consumed);
        return new ScriptItem.CopyData(bytes, last);
    }

    private int afterLineEnd(int index) {
        return window.startsWith("\r\n", index) ? index + 2 : window.at(index) == Chars.END ? index : index + 1;
    }

    private static boolean endsLine(int c) {
        return c == '\n' || c == '\r' || c == Chars.END;
    }

    private static boolean isClient(Words words, int index) {
        return words.isOuter(index, "stdin") || words.isOuter(index, "stdout");
    }

    private static boolean isBinary(Words words, int from) {
        for (int i = from + 2; i < words.size(); i++) {
            if (words.get(i).equals("format") && words.get(i + 1).equals("binary")) {
                return true;
            }
        }
        return words.outer("binary") < words.size();
    }

    private static void requireDeclared(String encoding, String declared, long line) {
        if (!Encodings.readsAsUtf8(encoding) || !Encodings.readsAsUtf8(declared)) {
            throw new ScriptSyntaxException(
                    line,
                    "This COPY names an ENCODING, but its data is always sent as UTF-8. Remove the option, and name"
                            + " the file's charset with script(path).charset(...).");
        }
    }
}
