package dev.enlist.tx.internal.foreign;

import java.util.Locale;

/** The engines whose SQL text or results need telling apart. */
enum Engine {
    POSTGRES,
    MYSQL,
    H2,
    OTHER;

    static Engine of(String factoryName) {
        String name = factoryName.toLowerCase(Locale.ROOT);
        if (name.contains("postgres")) {
            return POSTGRES;
        }
        if (name.contains("mariadb") || name.contains("mysql")) {
            return MYSQL;
        }
        return name.equals("h2") ? H2 : OTHER;
    }
}
