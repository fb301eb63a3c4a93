package dev.enlist.tx.internal.text;

/**
 * Searches the tokens of a PostgreSQL text and of the code that its quotes may hold, such as a routine's body or the text
 * for an EXECUTE. Comments are passed over. A quoted text that is only data is searched too, as nothing tells it from code.
 */
public final class NestedCode {

    /** Deeper quotes are searched as if they were not there. */
    private static final int DEEPEST = 8;

    /** Receives each token. */
    public interface Visitor {

        /**
         * Visits one token.
         *
         * @param word the token as {@link Words#exact} gives it
         * @param before the three tokens in front of it, the nearest first; each is empty if there is none
         */
        void visit(String word, Token token, String[] before);
    }

    private NestedCode() {}

    /**
     * Shows the tokens in order, each quoted text before its contents.
     *
     * @param clue in lower case: a text without it cannot be of interest, and is neither scanned nor copied
     */
    public static void walk(String sql, String clue, Visitor visitor) {
        if (contains(sql, 0, sql.length(), clue)) {
            walk(sql, clue, visitor, 0);
        }
    }

    /** Whether the keyword occurs anywhere, directly following the word {@code after} unless that is empty. */
    public static boolean has(String sql, String after, String keyword) {
        boolean[] found = {false};
        walk(
                sql,
                keyword,
                (word, token, before) -> found[0] |=
                        token == Token.WORD && word.equals(keyword) && (after.isEmpty() || before[0].equals(after)));
        return found[0];
    }

    private static void walk(String code, String clue, Visitor visitor, int depth) {
        if (depth == DEEPEST) {
            walk(withoutQuotes(code), clue, visitor, depth + 1);
            return;
        }
        Lexer lexer = new Lexer(Chars.of(code), Syntax.POSTGRESQL);
        String[] before = {"", "", ""};
        try {
            for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                if (token.isComment()) {
                    continue;
                }
                String word = Words.exact(lexer, token);
                visitor.visit(word, token, before);
                System.arraycopy(before, 0, before, 1, before.length - 1);
                before[0] = word;
                boolean quoted = token == Token.STRING || token == Token.QUOTED_NAME;
                if (quoted && contains(code, lexer.start(), lexer.end(), clue)) {
                    String inner = Words.unquote(lexer.text());
                    boolean escapes = token == Token.STRING && lexer.hasEscapes();
                    walk(escapes ? withoutEscapes(inner) : inner, clue, visitor, depth + 1);
                }
            }
        } catch (UnterminatedException anotherLanguage) {
            walk(withoutQuotes(code), clue, visitor, DEEPEST + 1);
        }
    }

    /** The text with nothing left that could open a quote or a comment. */
    private static String withoutQuotes(String code) {
        return code.replaceAll("['\"$/-]", " ");
    }

    private static String withoutEscapes(String text) {
        return text.replaceAll("\\\\[nrt]", "\n").replace("\\'", "'");
    }

    private static boolean contains(String text, int from, int to, String clue) {
        for (int at = from; at <= to - clue.length(); at++) {
            if ((clue.isEmpty() || (text.charAt(at) | ' ') == clue.charAt(0))
                    && text.regionMatches(true, at, clue, 0, clue.length())) {
                return true;
            }
        }
        return false;
    }
}
