package dev.enlist.tx.internal.text;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** A statement's tokens without their quotes, for the few statements that are acted on. */
public final class Words {

    /** The tokens after which a statement starts in the body of a routine. */
    public static final Set<String> BEFORE_STATEMENT = Set.of(";", "begin", "atomic", "then", "else", "loop");

    /** A longer token is taken for data, and is not copied. */
    private static final int LONGEST_WORD = 1_000;

    private record Word(String exact, String outerKey, boolean string, int end) {}

    private final List<Word> words = new ArrayList<>();

    /** Takes no more than the first {@code limit} tokens. */
    public Words(String sql, Syntax syntax, int limit) {
        this(sql, 0, syntax, limit);
    }

    /** Takes up to {@code limit} tokens, from an index to the next semicolon. */
    public Words(String sql, int from, Syntax syntax, int limit) {
        Lexer lexer = new Lexer(Chars.of(sql), syntax);
        lexer.restartAt(from);
        while (words.size() < limit) {
            Token token = lexer.next();
            if (token == Token.END || lexer.key().equals(";")) {
                break;
            } else if (!token.isComment() && token != Token.CONDITIONAL_MARK) {
                String outerKey = lexer.depth() == 0 ? lexer.key() : "";
                words.add(new Word(exact(lexer, token), outerKey, token == Token.STRING, lexer.end()));
            }
        }
    }

    /** The current token as PostgreSQL reads it: folded to lower case unless it is quoted. */
    public static String exact(Lexer lexer, Token token) {
        if (lexer.end() - lexer.start() > LONGEST_WORD) {
            return "";
        }
        String text = lexer.text();
        if (token == Token.STRING || token == Token.QUOTED_NAME) {
            return unquote(text);
        }
        char[] folded = text.toCharArray();
        for (int i = 0; i < folded.length; i++) {
            folded[i] = folded[i] < 0x80 ? Character.toLowerCase(folded[i]) : folded[i];
        }
        return new String(folded);
    }

    public int size() {
        return words.size();
    }

    /** The word at an index in lower case, or an empty string past the end. */
    public String get(int index) {
        return exact(index).toLowerCase(Locale.ROOT);
    }

    /** Like {@link #get}, but a quoted word keeps its case. */
    public String exact(int index) {
        return index < size() ? words.get(index).exact() : "";
    }

    public boolean isString(int index) {
        return index < size() && words.get(index).string();
    }

    /** Where a word ends in the text. */
    public int end(int index) {
        return words.get(index).end();
    }

    /** The index of a keyword outside all brackets, or {@link #size} if there is none. */
    public int outer(String keyword) {
        int index = 0;
        while (index < size() && !isOuter(index, keyword)) {
            index++;
        }
        return index;
    }

    /** Whether the token at an index is a keyword outside all brackets. */
    public boolean isOuter(int index, String keyword) {
        return index < size() && words.get(index).outerKey().equals(keyword);
    }

    /** The index of the last part of the qualified name that starts at an index. */
    public int lastOfName(int index) {
        int last = index;
        while (get(last + 1).equals(".")) {
            last += 2;
        }
        return last;
    }

    /** The contents of a string or a quoted name. Backslash escapes stay as they are. */
    public static String unquote(String text) {
        if (text.startsWith("$")) {
            int tag = text.indexOf('$', 1) + 1;
            return text.substring(tag, text.length() - tag);
        }
        String quote = text.substring(text.length() - 1);
        int from = text.indexOf(quote) + 1;
        return text.substring(from, Math.max(from, text.length() - 1)).replace(quote + quote, quote);
    }

    /** A PostgreSQL string that means the same whatever the script has set. */
    public static String literal(String text) {
        return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'";
    }
}
