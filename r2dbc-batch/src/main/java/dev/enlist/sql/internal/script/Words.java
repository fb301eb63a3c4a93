package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.text.Chars;
import dev.enlist.sql.internal.text.Lexer;
import dev.enlist.sql.internal.text.Syntax;
import dev.enlist.sql.internal.text.Token;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** A statement's tokens in lower case and without their quotes, for the few statements that the reader acts on. */
final class Words {

    private final List<String> words = new ArrayList<>();
    private final List<String> outerKeys = new ArrayList<>();

    /** Takes no more than the first {@code limit} tokens. */
    Words(String sql, Syntax syntax, int limit) {
        Lexer lexer = new Lexer(Chars.of(sql), syntax);
        for (Token token = lexer.next(); token != Token.END && words.size() < limit; token = lexer.next()) {
            if (!token.isComment() && token != Token.CONDITIONAL_MARK) {
                boolean quoted = token == Token.STRING || token == Token.QUOTED_NAME;
                words.add((quoted ? unquote(lexer.text()) : lexer.text()).toLowerCase(Locale.ROOT));
                outerKeys.add(lexer.depth() == 0 ? lexer.key() : "");
            }
        }
    }

    int size() {
        return words.size();
    }

    /** The word at an index, or an empty string past the end. */
    String get(int index) {
        return index < words.size() ? words.get(index) : "";
    }

    /** The index of a keyword outside all brackets, or the size. */
    int outer(String keyword) {
        int index = outerKeys.indexOf(keyword);
        return index < 0 ? size() : index;
    }

    /** Whether the token at an index is a keyword outside all brackets. */
    boolean isOuter(int index, String keyword) {
        return index < size() && outerKeys.get(index).equals(keyword);
    }

    private static String unquote(String text) {
        int opener = text.startsWith("$") ? text.indexOf('$', 1) : text.indexOf(text.charAt(text.length() - 1));
        return text.substring(
                opener + 1, Math.max(opener + 1, text.length() - (text.startsWith("$") ? opener + 1 : 1)));
    }
}
