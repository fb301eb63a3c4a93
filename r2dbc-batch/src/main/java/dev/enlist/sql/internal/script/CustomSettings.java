package dev.enlist.sql.internal.script;

import dev.enlist.tx.internal.text.NestedCode;
import dev.enlist.tx.internal.text.Token;
import java.util.HashSet;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Finds the settings such as {@code app.tenant} that a statement may change, also in the bodies of its routines. A
 * false match costs nothing, because that setting is later found unchanged.
 */
final class CustomSettings implements NestedCode.Visitor {

    private static final Pattern DOTTED_NAME = Pattern.compile("[\\p{L}_][\\p{L}\\w$]*+\\.[\\p{L}\\w$.]++");

    private final Set<String> names = new HashSet<>();

    /** The dotted name that is being read, or nothing. */
    private final StringBuilder name = new StringBuilder();

    private CustomSettings() {}

    /**
     * The names of the custom settings that a statement may change.
     *
     * @param planned whether the statement is a query or a write, which can change a setting only by {@code set_config}
     */
    static Set<String> namedIn(String sql, boolean planned) {
        CustomSettings found = new CustomSettings();
        NestedCode.walk(sql, planned ? "set_config" : "set", found);
        found.endName();
        return found.names;
    }

    @Override
    public void visit(String word, Token token, String[] before) {
        if (!name.isEmpty() && (word.equals(".") || before[0].equals("."))) {
            name.append(word);
            return;
        }
        endName();
        boolean scoped = before[0].equals("local") || before[0].equals("session");
        String verb = before[scoped ? 1 : 0];
        if (verb.equals("set") || verb.equals("reset") || (verb.equals("(") && before[1].equals("set_config"))) {
            name.append(word);
        }
    }

    private void endName() {
        if (!name.isEmpty() && DOTTED_NAME.matcher(name).matches()) {
            names.add(name.toString());
        }
        name.setLength(0);
    }
}
