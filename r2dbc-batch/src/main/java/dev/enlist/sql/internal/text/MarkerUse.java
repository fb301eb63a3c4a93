package dev.enlist.sql.internal.text;

import dev.enlist.tx.spi.text.Chars;
import dev.enlist.tx.spi.text.Lexer;
import dev.enlist.tx.spi.text.Syntax;
import dev.enlist.tx.spi.text.Token;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Set;
import java.util.regex.Pattern;

/** The places in a PostgreSQL statement where the server cannot be left to choose a parameter's type. */
public enum MarkerUse {
    /** Beside {@code + - * /}, where the server would take it for the other operand's type. */
    ARITHMETIC,

    /** A whole argument of a function that takes any type, where the server would not choose. */
    ANY_ARGUMENT,

    OTHER;

    private static final Set<String> OPERATORS = Set.of("+", "-", "*", "/");
    private static final Pattern TAKES_ANY = Pattern.compile(
            "concat(_ws)?|format|row|pg_typeof|num_(non)?nulls|to_jsonb?|jsonb?_(build_)?(array|object)");

    /** The use of the value at this position. Arithmetic anywhere decides. */
    public static MarkerUse of(String sql, int index) {
        String marker = Syntax.POSTGRESQL.marker(index + 1);
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        Deque<String> calls = new ArrayDeque<>();
        MarkerUse use = OTHER;
        String before = "";
        for (Token token = next(lexer); token != Token.END; token = next(lexer)) {
            if (token == Token.NUMBERED_PARAMETER && lexer.text().equals(marker)) {
                next(lexer);
                if (OPERATORS.contains(before) || OPERATORS.contains(lexer.key())) {
                    return ARITHMETIC;
                } else if (isWholeArgument(before, lexer.key())
                        && TAKES_ANY.matcher(String.valueOf(calls.peek())).matches()) {
                    use = ANY_ARGUMENT;
                }
            }
            if (lexer.key().equals("(")) {
                calls.push(before);
            } else if (lexer.key().equals(")")) {
                calls.poll();
            }
            before = lexer.key();
        }
        return use;
    }

    private static boolean isWholeArgument(String before, String after) {
        return (before.equals("(") || before.equals(",")) && (after.equals(")") || after.equals(","));
    }

    private static Token next(Lexer lexer) {
        Token token = lexer.next();
        while (token.isComment()) {
            token = lexer.next();
        }
        return token;
    }
}
