package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import java.util.StringJoiner;
import java.util.stream.Collectors;

/** A part of a statement. It is the only kind of bound value that becomes SQL. */
public sealed interface Fragment {

    /** SQL with parameters of its own. */
    record Text(String sql, Bindings bindings) implements Fragment {

        @Override
        public String toString() {
            return sql;
        }
    }

    /** A name, perhaps qualified. */
    record Identifier(List<String> parts) implements Fragment {

        public Identifier {
            boolean valid = !parts.isEmpty();
            for (String part : parts) {
                valid &= !part.isEmpty() && part.indexOf(0) < 0;
            }
            if (!valid) {
                throw new IllegalArgumentException("An identifier needs at least one part, and no part can be empty or"
                        + " hold a NUL character. Name it as in identifier(\"shop\", \"Order Lines\").");
            }
        }

        String quoted(Syntax syntax) {
            StringJoiner name = new StringJoiner(".");
            parts.forEach(part -> name.add(syntax.quoteIdentifier(part)));
            return name.toString();
        }

        @Override
        public String toString() {
            return quoted(Syntax.OTHER);
        }
    }

    /** Fragments with SQL between and around them. */
    record Joined(String prefix, String separator, String suffix, List<Fragment> parts) implements Fragment {

        @Override
        public String toString() {
            return parts.stream().map(Fragment::toString).collect(Collectors.joining(separator, prefix, suffix));
        }
    }
}
