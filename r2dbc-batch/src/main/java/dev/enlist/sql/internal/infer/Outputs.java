package dev.enlist.sql.internal.infer;

import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import java.util.Set;

/** What a statement's text shows of the columns that it gives. */
public final class Outputs {

    private static final TextProperty<Boolean> IS_ONE =
            new TextProperty<>((text, syntax) -> scan(new Tokens(text)), one -> 16);

    private static final Set<String> AFTER_LIST = Tokens.words("from where group having order limit");

    private Outputs() {}

    /** Whether its last select list or RETURNING clause is one expression, and has no {@code *}. */
    public static boolean isOne(String sql) {
        return IS_ONE.of(sql, Syntax.POSTGRESQL);
    }

    private static boolean scan(Tokens tokens) {
        boolean one = false;
        boolean inList = false;
        int depth = 0;
        for (int i = 0; i < tokens.size(); i++) {
            String key = tokens.key(i);
            depth += key.equals("(") || key.equals("[") ? 1 : key.equals(")") || key.equals("]") ? -1 : 0;
            if (depth == 0 && (key.equals("select") || key.equals("returning"))) {
                one = true;
                inList = true;
            } else if (depth == 0 && inList) {
                one &= !key.equals(",") && !key.equals("*");
                inList = !AFTER_LIST.contains(key);
            }
        }
        return one;
    }
}
