package dev.enlist.sql.internal.postgres;

/** The ids of the built-in types that Enlist encodes or decodes itself. */
final class Oid {

    static final int UNSPECIFIED = 0;
    static final int BOOL = 16;
    static final int BYTEA = 17;
    static final int NAME = 19;
    static final int INT8 = 20;
    static final int INT2 = 21;
    static final int INT4 = 23;
    static final int TEXT = 25;
    static final int FLOAT4 = 700;
    static final int FLOAT8 = 701;
    static final int BYTEA_ARRAY = 1001;
    static final int INT4_ARRAY = 1007;
    static final int BPCHAR = 1042;
    static final int VARCHAR = 1043;
    static final int DATE = 1082;
    static final int TIMESTAMP = 1114;
    static final int TIMESTAMP_ARRAY = 1115;
    static final int DATE_ARRAY = 1182;
    static final int TIMESTAMPTZ = 1184;
    static final int TIMESTAMPTZ_ARRAY = 1185;
    static final int INTERVAL = 1186;
    static final int INTERVAL_ARRAY = 1187;
    static final int TIMETZ = 1266;
    static final int TIMETZ_ARRAY = 1270;
    static final int NUMERIC = 1700;
    static final int UUID = 2950;

    /** No built-in type has this id or a higher one. */
    static final int FIRST_OF_USERS = 16_384;

    private Oid() {}
}
