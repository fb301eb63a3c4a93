package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.text.Syntax;
import org.jspecify.annotations.Nullable;

/** A statement that does nothing but change a setting. Name and value are in lower case. */
record Setting(String name, String value) {

    private static final int MOST_WORDS = 12;

    static @Nullable Setting of(String sql, Syntax syntax) {
        Words words = new Words(sql, syntax, MOST_WORDS);
        return switch (words.get(0)) {
            case "set" ->
                set(words, words.get(1).equals("session") || words.get(1).equals("local") ? 2 : 1);
            case "reset", "discard" -> new Setting(words.get(1), "default");
            case "select" -> setConfig(words, words.get(1).equals("pg_catalog") ? 3 : 1);
            default -> null;
        };
    }

    boolean isOff() {
        return value.matches("off?|f(a(l(se?)?)?)?|no?|0");
    }

    private static @Nullable Setting set(Words words, int name) {
        if (words.get(name).equals("names")) {
            boolean alone = words.size() <= name + 2 || words.get(name + 2).equals("collate");
            return alone
                    ? new Setting("client_encoding", words.size() > name + 1 ? words.get(name + 1) : "default")
                    : null;
        }
        return words.size() == name + 3 ? new Setting(words.get(name), words.get(name + 2)) : null;
    }

    // set_config ( name , value , local )
    private static @Nullable Setting setConfig(Words words, int function) {
        return words.get(function).equals("set_config") && words.size() == function + 8
                ? new Setting(words.get(function + 2), words.get(function + 4))
                : null;
    }
}
