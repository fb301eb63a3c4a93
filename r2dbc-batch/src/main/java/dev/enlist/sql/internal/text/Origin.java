package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Syntax;
import java.util.List;

/**
 * What the user wrote for one or more statements. It is read only to describe a statement that is slow or has failed.
 *
 * @param text the whole text, with its fragments written in
 * @param bindings a value for each of its parameters, or else the declared type of those values
 */
public record Origin(UserText text, Bindings bindings) {

    /** More than a message shows of a text, unless that is mostly white space. */
    private static final int START = 1_000;

    /**
     * One of the text's statements, as the user wrote it.
     *
     * @param names its parameters in order, by the names that they have in {@code bindings}
     */
    public record Part(String sql, List<String> names, Bindings bindings) {

        /** A text of whose parameters nothing is known. */
        public static Part of(String sql) {
            return new Part(sql, List.of(), Bindings.EMPTY);
        }

        /** The name that the user gave the parameter. */
        public static String shown(String name) {
            return ParameterNames.show(Splicer.originalName(name));
        }
    }

    /**
     * One of the text's statements.
     *
     * @param position counts on through repeats of the whole text, as in a bulk write
     */
    public Part part(int position, Syntax syntax) {
        List<SqlTemplate> statements = SqlText.parse(text.sql(), syntax).statements;
        return statements.get(position % statements.size()).asWritten(bindings);
    }

    /** The start of the text, as the user wrote it. Its cost does not grow with the text. */
    public String start() {
        return Splicer.withOriginalNames(
                text.sql().substring(0, Math.min(text.sql().length(), START)));
    }
}
