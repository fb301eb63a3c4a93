package dev.enlist.jmh.workloads;

/** The contenders, as the report calls them. */
public final class Names {

    public static final String ENLIST = "Enlist";
    public static final String ENLIST_BATCH = "Enlist, batch in a scope";
    public static final String ENLIST_SCOPE = "Enlist, in a scope";
    public static final String ENLIST_DEFERRED = "Enlist, deferred writes";
    public static final String ENLIST_ALONE = "Enlist, batch on its own";
    public static final String ENLIST_COPY = "Enlist, copyInto";
    public static final String ENLIST_ANONYMOUS = "Enlist, anonymous rows";
    public static final String ENLIST_JSON = "Enlist, json_agg and Jackson";
    public static final String ENLIST_SHARED = "Enlist, shared reads";
    public static final String ENLIST_READ_ONLY = "Enlist, readOnly()";
    public static final String ENLIST_NAMED = "Enlist, named columns";
    public static final String ENLIST_CAST = "Enlist, with a cast";
    public static final String PORTABLE = "Enlist, portable path";
    public static final String SPRING = "Spring";
    public static final String SPRING_LAMBDA = "Spring, mapped by hand";
    public static final String STARTER = "Spring with the starter";
    public static final String STARTER_METRICS = "Spring with the starter, metrics on";
    public static final String R2DBC = "Plain R2DBC";
    public static final String VERTX = "Vert.x";
    public static final String VERTX_PIPELINED = "Vert.x, pipelined";
    public static final String VERTX_ONE_CONNECTION = "Vert.x, pipelined on 1 connection";
    public static final String VERTX_TWO_CONNECTIONS = "Vert.x, pipelined on 2 connections";
    public static final String VERTX_ONE_FLIGHT = "Vert.x, COMMIT pipelined too";
    public static final String JDBC = "JDBC";
    public static final String JDBC_MULTI = "JDBC, multi-statement";
    public static final String JDBC_MULTI_ALONE = "JDBC, multi-statement, auto-commit";
    public static final String JDBC_REWRITTEN = "JDBC, rewritten batch";
    public static final String JDBC_TUNED = "JDBC, hand-tuned";
    public static final String JDBC_SAVEPOINTS = "JDBC, with savepoints";
    public static final String JDBC_COPY = "JDBC, COPY";

    private Names() {}

    /** The portable path counts as a library of its own, as no application mixes the two. */
    public static String libraryOf(String contender) {
        return contender.equals(PORTABLE) ? contender : contender.split(",", -1)[0];
    }
}
