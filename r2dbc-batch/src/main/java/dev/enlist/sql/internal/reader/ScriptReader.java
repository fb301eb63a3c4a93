package dev.enlist.sql.internal.reader;

import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.StatementScanner;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Reads a script one statement at a time, holding no more than that statement. It blocks, and is for one thread at a
 * time.
 *
 * <p>Statements are returned as they are written, including carriage returns inside strings, with three exceptions.
 * First, a statement that sets the client encoding is not returned, since the connection always uses UTF-8. It decides
 * how the rest of the file is decoded, unless the caller or a byte order mark has already decided. Second, a later COPY
 * from or to a file on the server gets an option that names the declared encoding. Third, while
 * {@code standard_conforming_strings} is off, the strings of a statement that contains a backslash become
 * {@code E'...'} strings, which mean the same under either setting.
 */
public final class ScriptReader implements AutoCloseable {

    private static final int BYTE_ORDER_MARK = 0xFEFF;
    private static final int LONGEST_STATEMENT = 1 << 29;

    /** A statement is copied several times on its way to the server. */
    private static final int HEAP_BYTES_PER_CHARACTER = 6;

    private final CharSource source;
    private final Syntax syntax;
    private final TextWindow window;
    private final Lexer lexer;
    private final StatementScanner scanner;
    private final Routines routines;
    private final Declarations declarations;
    private Effects effects = Effects.NONE;
    private @Nullable CopyBlock copy;
    private String delimiter = ";";
    private long statementLine = 1;

    ScriptReader(CharSource source, Syntax syntax, int longestStatement, ServerConversions conversions) {
        this.declarations = new Declarations(syntax, conversions);
        this.routines = new Routines(syntax);
        this.source = source;
        this.syntax = syntax;
        this.window = new TextWindow(source, longestStatement);
        this.lexer = new Lexer(window, syntax);
        this.scanner = new StatementScanner(lexer, syntax);
    }

    /**
     * Opens a file.
     *
     * @param charset its charset, or null to detect it; a byte order mark overrides it
     * @throws ScriptSyntaxException if the file is an archive
     */
    static ScriptReader open(Path path, @Nullable Charset charset, Syntax syntax, ServerConversions conversions)
            throws IOException {
        return open(FileBytes.open(path), charset, syntax, conversions);
    }

    static ScriptReader open(ScriptBytes bytes, @Nullable Charset charset, Syntax syntax, ServerConversions conversions)
            throws IOException {
        long fits = Runtime.getRuntime().maxMemory() / HEAP_BYTES_PER_CHARACTER;
        return new ScriptReader(
                FileSource.of(bytes, charset), syntax, (int) Math.min(fits, LONGEST_STATEMENT), conversions);
    }

    /** Reads a string. Its size and progress are counted in characters. */
    public static ScriptReader of(String script, Syntax syntax) {
        return new ScriptReader(new StringSource(script), syntax, LONGEST_STATEMENT, new ServerConversions());
    }

    /**
     * Reads the next item. At the end of the script, this and every later call return {@link ScriptItem.End}.
     *
     * @throws ScriptSyntaxException if the script is at fault, after which the reader can only be closed
     */
    public ScriptItem next() throws IOException {
        try {
            if (copy != null) {
                ScriptItem.CopyData data = copy.next();
                copy = data.last() ? null : copy;
                return data;
            }
            while (skipToToken()) {
                ScriptItem.Statement statement = read();
                if (statement != null) {
                    return statement;
                }
            }
            return new ScriptItem.End();
        } catch (UnterminatedException e) {
            throw new ScriptSyntaxException(
                    window.lineAt(e.offset),
                    "The " + e.what + " that starts here never ends. Close it with " + e.closer + ".");
        } catch (UncheckedIOException e) {
            throw e.getCause();
        } catch (OutOfMemoryError full) {
            // A statement within the length limit can still exhaust a heap that holds much else.
            window.forget();
            throw new ScriptSyntaxException(
                    statementLine,
                    "The heap has no room for the statement that starts here. Split it, or enlarge the heap.");
        }
    }

    /** The effects of the statement that was read last. */
    public Effects effects() {
        return effects;
    }

    /**
     * How far reading has come, which is a few kilobytes ahead of the last item. At the end of the script it equals
     * {@link #size}.
     */
    public long bytesRead() {
        return source.position();
    }

    /** The size of the script when it was opened. */
    public long size() {
        return source.size();
    }

    @Override
    public void close() throws IOException {
        source.close();
    }

    // Files that were joined together have byte order marks between their statements.
    private boolean skipToToken() {
        while (Lexer.isSpace(window.at(0)) || window.at(0) == BYTE_ORDER_MARK) {
            window.release(1);
        }
        return window.at(0) != Chars.END;
    }

    /** Consumes one statement, comment or client command. Null if there is nothing in it to send. */
    private ScriptItem.@Nullable Statement read() throws IOException {
        statementLine = window.lineAt(0);
        lexer.restartAt(0);
        scanner.reset();
        Token first = scanner.next();
        if (first.isComment() && !window.startsWith("/*+", 0)) {
            window.release(lexer.end());
            return null;
        } else if (lexer.key().equals("\\")) {
            skipPsqlCommand();
            return null;
        } else if (syntax == Syntax.MARIADB && lexer.key().equals("delimiter")) {
            changeDelimiter();
            return null;
        }
        return delimiter.equals(";") ? readToSemicolon(first, statementLine) : readToDelimiter(first, statementLine);
    }

    private ScriptItem.@Nullable Statement readToSemicolon(Token first, long line) throws IOException {
        int end = 0;
        for (Token token = first; !token.endsStatement(); token = scanner.next()) {
            if (syntax == Syntax.POSTGRESQL && lexer.key().equals("\\")) {
                throw psqlCommand(lexer.start());
            }
            end = token.isComment() ? end : lexer.end();
        }
        boolean hasBody = scanner.head(0).equals("do") || scanner.head(0).equals("create");
        String sql = window.text(0, end, syntax == Syntax.POSTGRESQL && (hasBody || declarations.backslashStrings()));
        window.release(lexer.end());
        if (scanner.isEmpty()) {
            return null;
        }
        String encoding = declarations.encoding();
        sql = declarations.backslashStrings() ? withEscapeStrings(sql) : sql;
        boolean copies = syntax == Syntax.POSTGRESQL && scanner.head(0).equals("copy");
        boolean hasData =
                copies && CopyBlock.readsStdin(sql, line, decodesAsDeclared() ? encoding : SettingChange.DEFAULT);
        if (copies && !hasData && !Encodings.readsAsUtf8(encoding)) {
            sql = CopyBlock.inEncoding(sql, encoding);
        }
        copy = hasData ? new CopyBlock(window, line) : null;
        ScriptItem.Statement statement = new ScriptItem.Statement(sql, line, scanner.control(), hasData);
        return follow(statement) ? statement : null;
    }

    private ScriptItem.@Nullable Statement readToDelimiter(Token first, long line) {
        int end = 0;
        int consumed = -1;
        for (Token token = first; consumed < 0; token = consumed < 0 ? lexer.next() : token) {
            int found = findDelimiter(token);
            if (found >= 0) {
                end = found > lexer.start() ? found : end;
                consumed = found + delimiter.length();
            } else if (token == Token.END) {
                consumed = lexer.end();
            } else if (!token.isComment()) {
                end = lexer.end();
            }
        }
        String sql = window.text(0, end);
        window.release(consumed);
        effects = routines.effectsOf(sql);
        return sql.isEmpty() ? null : new ScriptItem.Statement(sql, line, SqlText.firstControl(sql, syntax), false);
    }

    // A delimiter may start inside a word, as in END$$.
    private int findDelimiter(Token token) {
        if (!token.isComment() && token != Token.STRING && token != Token.QUOTED_NAME) {
            for (int i = lexer.start(); i < (token == Token.WORD ? lexer.end() : lexer.start() + 1); i++) {
                if (window.startsWith(delimiter, i)) {
                    return i;
                }
            }
        }
        return -1;
    }

    private void changeDelimiter() {
        int end = window.endOfLine(0);
        delimiter = window.text(lexer.end(), end).strip().split("\\s", 2)[0];
        if (delimiter.isEmpty()) {
            throw new ScriptSyntaxException(window.lineAt(0), "DELIMITER needs the new delimiter on its line.");
        }
        window.release(end);
    }

    // Skips the psql commands "restrict" and "unrestrict", which only limit psql itself, and refuses any other.
    private void skipPsqlCommand() {
        int end = window.endOfLine(0);
        if (!window.text(0, end).matches("\\\\(un)?restrict(\\s+\\w+)?\\s*")) {
            throw psqlCommand(0);
        }
        window.release(end);
    }

    private ScriptSyntaxException psqlCommand(int index) {
        int end = index + 1;
        while (Character.isLetter(window.at(end))) {
            end++;
        }
        String command = Excerpt.of(window.text(index, end == index + 1 && window.at(end) > ' ' ? end + 1 : end));
        String remedy = switch (command) {
            case "\\c", "\\connect" -> "A script runs in one database; make the dump without --create.";
            case "\\copy" -> "Write COPY ... FROM stdin with the data after it, or use copyInto.";
            case "\\i", "\\ir", "\\include" -> "Run each file as a script of its own.";
            default -> "Remove it, or run the file with that client.";
        };
        String client = syntax == Syntax.POSTGRESQL ? "psql" : "a command-line client";
        return new ScriptSyntaxException(
                window.lineAt(index), command + " is a command of " + client + ", not SQL. " + remedy);
    }

    /** Follows the settings that change how the script is read, and returns whether to send the statement. */
    private boolean follow(ScriptItem.Statement statement) throws IOException {
        String encoding = declarations.encoding();
        effects = routines.effectsOf(statement.sql());
        boolean sent = declarations.follow(statement, effects);
        if (syntax == Syntax.POSTGRESQL) {
            lexer.backslashStrings(declarations.backslashStrings());
        }
        if (!encoding.equals(declarations.encoding()) && source instanceof FileSource file) {
            window.switchTo(file, declarations.charset(file.given(), statement.line()));
        }
        return sent;
    }

    private boolean decodesAsDeclared() {
        return source instanceof FileSource file && file.given() == null;
    }

    private static String withEscapeStrings(String sql) {
        if (sql.indexOf('\\') < 0) {
            return sql;
        }
        Lexer strings = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        strings.backslashStrings(true);
        StringBuilder out = new StringBuilder();
        int copied = 0;
        for (Token token = strings.next(); token != Token.END; token = strings.next()) {
            int start = strings.start();
            boolean national = sql.regionMatches(true, start, "n'", 0, 2);
            if (token == Token.STRING && !strings.continuesString() && (national || sql.charAt(start) == '\'')) {
                out.append(sql, copied, start).append(national ? " nchar E" : " E");
                copied = national ? start + 1 : start;
            }
        }
        return out.append(sql, copied, sql.length()).toString();
    }
}
