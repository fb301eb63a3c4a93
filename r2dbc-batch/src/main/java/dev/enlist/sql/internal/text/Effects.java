package dev.enlist.sql.internal.text;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/**
 * What a statement's text shows about keeping it prepared, sending it twice, and the session that it leaves.
 *
 * @param readsClock whether it has a literal such as {@code 'now'}, which PostgreSQL fixes when it parses the text
 * @param outlivesRollback whether it names a function whose effect no rollback undoes
 */
public record Effects(boolean readsClock, boolean outlivesRollback, List<SettingChange> settings) {

    /** Of a statement that is not worth looking at, since it is sent once. */
    public static final Effects UNKNOWN = new Effects(true, true, List.of());

    private static final Effects NONE = new Effects(false, false, List.of());
    private static final TextCache<Effects> CACHE = new TextCache<>(1 << 20, effects -> 0);

    private static final Pattern CLOCK =
            Pattern.compile("(?i)(?:['$\\[({,\"\\d]|[ap]m)\\s*+(?:now|today|tomorrow|yesterday)\\b");
    private static final Pattern LASTING = Pattern.compile("pg_(try_)?advisory_(un)?lock(_shared|_all)?|dblink\\w*");

    /** Longer than any literal of a time or a range of times. */
    private static final int LONGEST_TIME = 200;

    /** The effects of a text that holds one statement. */
    public static Effects of(String sql) {
        Effects effects = CACHE.get(sql);
        if (effects == null) {
            effects = scan(sql);
            CACHE.put(sql, effects);
        }
        return effects;
    }

    private static Effects scan(String sql) {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        List<String> words = new ArrayList<>();
        boolean clock = false;
        boolean lasting = false;
        try {
            for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
                if (token == Token.STRING && lexer.end() - lexer.start() <= LONGEST_TIME) {
                    clock |= CLOCK.matcher(lexer.text()).find();
                }
                if (!token.isComment()) {
                    String word = word(token, lexer);
                    lasting |= token == Token.WORD && LASTING.matcher(word).matches();
                    words.add(word);
                }
            }
        } catch (UnterminatedException anotherEnginesQuoting) {
            return NONE;
        }
        List<SettingChange> settings = SettingChange.in(words);
        return clock || lasting || !settings.isEmpty() ? new Effects(clock, lasting, List.copyOf(settings)) : NONE;
    }

    private static String word(Token token, Lexer lexer) {
        if (!lexer.key().isEmpty()) {
            return lexer.key();
        }
        String text = lexer.text();
        if (token == Token.QUOTED_NAME || (token == Token.STRING && text.endsWith("'"))) {
            return text.substring(token == Token.STRING ? text.indexOf('\'') + 1 : 1, text.length() - 1);
        }
        return token == Token.WORD ? text.toLowerCase(Locale.ROOT) : text;
    }
}
