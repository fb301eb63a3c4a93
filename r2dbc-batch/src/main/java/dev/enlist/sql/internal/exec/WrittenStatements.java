package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.note.NoteWriter;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.tx.internal.text.Syntax;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** A command's statements as the user wrote them. */
final class WrittenStatements {

    /** A message shows only the start of a text, which these many statements fill. */
    private static final int MOST_SHOWN = 8;

    private WrittenStatements() {}

    /** Adds the note on the statement, unless Enlist or another client wrote it. Returns the failure. */
    static <E extends Throwable> E note(E failure, List<BoundSql> statements, int index, Syntax syntax, String where) {
        Origin origin = statements.get(index).origin();
        return origin == null
                ? failure
                : NoteWriter.note(
                        failure, part(statements, index, syntax), origin.text().firstUse(), where);
    }

    static Origin.Part part(List<BoundSql> statements, int index, Syntax syntax) {
        Origin origin = statements.get(index).origin();
        if (origin == null) {
            return Origin.Part.of(statements.get(index).sql());
        }
        int first = index;
        while (first > 0 && sharesOrigin(statements.get(first - 1), origin)) {
            first--;
        }
        return origin.part(index - first, syntax);
    }

    @SuppressWarnings("ReferenceEquality") // An equal origin is another use of the same query.
    private static boolean sharesOrigin(BoundSql statement, Origin origin) {
        return statement.origin() == origin;
    }

    /** The first few different statements, as one text. */
    static String text(List<BoundSql> statements) {
        Set<String> texts = new LinkedHashSet<>();
        for (int i = 0; i < Math.min(statements.size(), MOST_SHOWN); i++) {
            Origin origin = statements.get(i).origin();
            texts.add(origin == null ? statements.get(i).sql() : origin.start());
        }
        return String.join("; ", texts);
    }
}
