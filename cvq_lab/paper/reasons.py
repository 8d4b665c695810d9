def reason(row):
    return ""
