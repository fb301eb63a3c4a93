package dev.enlist.tx.internal.row;

/** The ids of the built-in types that Enlist encodes or decodes itself. */
public final class Oid {

    public static final int UNSPECIFIED = 0;
    public static final int BOOL = 16;
    public static final int BYTEA = 17;
    public static final int NAME = 19;
    public static final int INT8 = 20;
    public static final int INT2 = 21;
    public static final int INT4 = 23;
    public static final int TEXT = 25;
    public static final int OID = 26;
    public static final int JSON = 114;
    public static final int JSON_ARRAY = 199;
    public static final int BOX = 603;
    public static final int FLOAT4 = 700;
    public static final int FLOAT8 = 701;
    public static final int MONEY = 790;
    public static final int MONEY_ARRAY = 791;
    public static final int INET = 869;
    public static final int BOOL_ARRAY = 1000;
    public static final int BYTEA_ARRAY = 1001;
    public static final int INT2_ARRAY = 1005;
    public static final int INT4_ARRAY = 1007;
    public static final int TEXT_ARRAY = 1009;
    public static final int VARCHAR_ARRAY = 1015;
    public static final int INT8_ARRAY = 1016;
    public static final int FLOAT4_ARRAY = 1021;
    public static final int FLOAT8_ARRAY = 1022;
    public static final int INET_ARRAY = 1041;
    public static final int BPCHAR = 1042;
    public static final int VARCHAR = 1043;
    public static final int DATE = 1082;
    public static final int TIME = 1083;
    public static final int TIMESTAMP = 1114;
    public static final int TIMESTAMP_ARRAY = 1115;
    public static final int DATE_ARRAY = 1182;
    public static final int TIME_ARRAY = 1183;
    public static final int TIMESTAMPTZ = 1184;
    public static final int TIMESTAMPTZ_ARRAY = 1185;
    public static final int INTERVAL = 1186;
    public static final int INTERVAL_ARRAY = 1187;
    public static final int NUMERIC_ARRAY = 1231;
    public static final int TIMETZ = 1266;
    public static final int TIMETZ_ARRAY = 1270;
    public static final int NUMERIC = 1700;
    public static final int UUID = 2950;
    public static final int RECORD = 2249;
    public static final int RECORD_ARRAY = 2287;

    // These three stand for the fields of an anonymous row, whose types the server does not tell.
    public static final int ANY = 2276;
    public static final int ANY_ARRAY = 2277;
    public static final int ANY_RANGE = 3831;
    public static final int UUID_ARRAY = 2951;
    public static final int JSONB = 3802;
    public static final int JSONB_ARRAY = 3807;

    /** No built-in type has this id or a higher one. */
    private static final int FIRST_OF_USERS = 16_384;

    private Oid() {}

    /** Whether the type is not built in. */
    public static boolean isUsers(int oid) {
        return Integer.compareUnsigned(oid, FIRST_OF_USERS) >= 0;
    }
}
