package dev.enlist.tx.internal;

import io.r2dbc.spi.IsolationLevel;

/** What a foreign client's connection needs to know of the scope that it was created in. */
public final class Memberships {

    private Memberships() {}

    public static boolean shareTransaction(Member one, Member other) {
        return one.frame.tx == other.frame.tx;
    }

    public static boolean hasEnded(Member member) {
        return member.frame.isEnded();
    }

    public static IsolationLevel isolation(Member member) {
        return member.frame.tx.options.effectiveIsolation();
    }
}
