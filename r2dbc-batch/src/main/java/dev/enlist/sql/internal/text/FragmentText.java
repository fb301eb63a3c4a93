package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import java.util.ArrayList;
import java.util.List;

/**
 * Where the parameters stand in a text that need not be a whole statement.
 *
 * @param semicolon the index of the first semicolon, or -1
 * @param goesOn whether anything but comments and semicolons follows the first semicolon
 */
record FragmentText(String sql, List<Parameter> parameters, int semicolon, boolean goesOn, boolean endsInComment) {

    /** A parameter, without the properties that may follow it as in {@code :address.city}. */
    record Parameter(String name, int start, int end) {}

    private static final TextProperty<FragmentText> SCANNED =
            new TextProperty<>(FragmentText::scan, text -> 64 + 96L * text.parameters.size());

    static FragmentText of(String sql, Syntax syntax) {
        return SCANNED.of(sql, syntax);
    }

    private static FragmentText scan(String sql, Syntax syntax) {
        try {
            return scan(sql, new Lexer(Chars.of(sql), syntax));
        } catch (UnterminatedException e) {
            throw SqlText.unterminated(sql, e);
        }
    }

    private static FragmentText scan(String sql, Lexer lexer) {
        List<Parameter> parameters = new ArrayList<>();
        int semicolon = -1;
        boolean goesOn = false;
        boolean endsInComment = false;
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            if (token == Token.NAMED_PARAMETER || token == Token.NUMBERED_PARAMETER) {
                String name = lexer.text().substring(token == Token.NAMED_PARAMETER ? 1 : 0);
                parameters.add(new Parameter(name, lexer.start(), lexer.end()));
            }
            if (lexer.key().equals(";")) {
                semicolon = semicolon < 0 ? lexer.start() : semicolon;
            } else {
                goesOn |= semicolon >= 0 && !token.isComment();
            }
            endsInComment = token == Token.LINE_COMMENT;
        }
        return new FragmentText(sql, List.copyOf(parameters), semicolon, goesOn, endsInComment);
    }

    /** The text from an index on, in a form that neither ends the statement nor comments out what follows. */
    String rest(int from) {
        if (goesOn) {
            throw notOneStatement();
        }
        return semicolon >= 0 ? sql.substring(from, semicolon) : sql.substring(from) + (endsInComment ? "\n" : "");
    }

    /** The whole text, to stand between two fragments. */
    String asSeparator() {
        if (semicolon >= 0) {
            throw notOneStatement();
        } else if (!parameters.isEmpty()) {
            throw new IllegalArgumentException("The separator " + SqlText.quote(sql)
                    + " has a parameter, and cannot be given a value. Put the parameter in one of the parts.");
        }
        return rest(0);
    }

    private IllegalArgumentException notOneStatement() {
        return new IllegalArgumentException("A semicolon stands inside the fragment " + SqlText.quote(sql)
                + ". A fragment is part of one statement; for several, use a batch.");
    }
}
