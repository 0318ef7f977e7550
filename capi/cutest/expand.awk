# Fills a template's @MARKS@ with names and interfaces for the tools that sifopt_cutest.h declares.
#
#   awk -f expand.awk DECLARATIONS TEMPLATE
#
# DECLARATIONS is the preprocessed header, with one declaration on each line.

NR == FNR {
    if (!match($0, /(cutest|fortran)_[a-z_]+ *\(/)) next
    symbol = substr($0, RSTART, RLENGTH)
    list = substr($0, RSTART + RLENGTH)
    sub(/_ *\($/, "", symbol)
    sub(/\).*/, "", list)
    if (symbol ~ /_s$/) next
    arguments[symbol] = list
    if (symbol !~ /_cint_|_c$/) tools[++count] = symbol
    next
}

/^@NAMES_FROM_1@$/ { c_names(""); next }
/^@NAMES_FROM_0@$/ { c_names("_c"); next }
/^@SINGLE_NAMES@$/ { generic_names("_s"); next }
/^@DOUBLE_NAMES@$/ { generic_names(""); next }
/^@INTERFACES@$/ {
    for (k = 1; k <= count; k++) if (arguments[tools[k]] ~ /^int \*status/) interface(tools[k])
    next
}
{ print }

# cutest_ufn is written CUTEST_ufn, and fortran_open FORTRAN_open.
function spelled(tool) {
    return toupper(substr(tool, 1, index(tool, "_"))) substr(tool, index(tool, "_") + 1)
}

# Each name goes to the symbol that is most like C, among those that the tool has.
function c_names(ending,    k, tool, symbol) {
    for (k = 1; k <= count; k++) {
        tool = symbol = tools[k]
        if (tool ~ /_threaded$/) continue
        sub(/_/, "_cint_", symbol)
        if (!(symbol in arguments)) symbol = tool
        if ((tool ending) in arguments && ending != "") symbol = tool ending
        print "#define " spelled(tool) ending " " symbol "_"
        print "#define " spelled(tool) ending "_s " symbol "_s_"
    }
}

function generic_names(precision,    k, name) {
    for (k = 1; k <= count; k++) {
        name = spelled(tools[k])
        print "#define " name "_r " name precision
        if (name !~ /_threaded$/) print "#define " name "_c_r " name "_c" precision
    }
}

function interface(tool,    total, parts, i, name, names, declarations) {
    total = split(arguments[tool], parts, ",")
    for (i = 1; i <= total; i++) {
        # Fortran passes a string's length by itself.
        if (parts[i] ~ /size_t/) continue
        match(parts[i], /[a-z_0-9]+(\[\])? *$/)
        name = substr(parts[i], RSTART)
        gsub(/[^a-z_0-9]/, "", name)
        names = names (i == 1 ? "" : i % 6 == 0 ? ", &\n        " : ", ") name
        declarations = declarations "      " fortran_type(parts[i], name) (parts[i] ~ /const / ? ", intent(in)" : "")
        declarations = declarations " :: " name (parts[i] ~ /\[\]/ ? "(*)" : "") "\n"
    }
    print "    subroutine " spelled(tool) "_r(" names ")"
    print "      use CUTEST_KINDS_precision"
    print declarations "    end subroutine"
}

function fortran_type(declaration, name) {
    if (declaration ~ /sifopt_logical /) return "logical"
    if (declaration ~ /double /) return "real(rp_)"
    if (declaration ~ /float /) return "real"
    if (declaration !~ /char /) return "integer(ip_)"
    return "character(" (name == "name" ? "*" : name == "classification" ? 30 : 10) ")"
}
